// The statistical tuning constants of eps = "auto". Those that only mixtures use are in
// mixture/tuning.h. Tolerances and iteration limits stay with their algorithms.
#ifndef OWL_RULE_TUNING_H
#define OWL_RULE_TUNING_H

#include <array>

#include "../types.h"

namespace owl::tuning {

// ---- The cut, which all levels and references share. See next_cut().

// The bulk of the clean units, 95% or more, always keeps its full weight.
constexpr double kLeastCut = 2;

// The iteration starts at about the cut of data with a tenth of outliers.
constexpr double kFirstCut = 2.4;

// A unit lost at the score z adds this / z^2 to the density of outliers at the cut. A larger
// value suits heavy tails and a smaller one small clean samples; inst/studies/lm.R has both.
constexpr double kBackgroundPerLoss = 10;

// That density before any unit is lost. It puts the cut of 500 clean rows at 3.7.
constexpr double kPriorBackground = 0.2;

// An excess density this small, about one row at the cut, counts half: clean samples often show it.
constexpr double kChanceBackground = 2;

// Clean units added to those seen, which keeps the cut of 10 rows beyond 2.6.
constexpr double kPriorUnits = 9;

// ---- Starts and the fallback

// Initial estimates are found and compared on at most this many rows, where sampling error is
// already far below the distance between competing fits.
constexpr Index kSampleRows = 10000;

// With more rows than this, data are large: such a sample saves enough to be worth drawing.
constexpr Index kLargeRows = 2 * kSampleRows;

// In large data, rows within this residual of the start are pooled if the model can do so. It is
// under kLeastCut by several times the error of a start from kSampleRows rows.
constexpr double kPooledResidual = 1.8;

// The size of the sample for a pilot fit, of which only the coefficients' direction or rough size
// is used.
constexpr Index kPilotRows = 4000;

// The most that a pilot fit may lose: owl_control()'s default, short of the breakdown point.
constexpr double kPilotMaxEps = 0.4;

// The least cuts that a degenerate fit tries in turn. Each is 1.5 times the last, and the final
// one trims gross errors only.
constexpr std::array kFallbackCuts{3.0, 4.5, 6.75, 10.125};

// ---- Continuous responses

// Tukey's bisquare constant, at which an S-estimate has a breakdown point of one half.
constexpr double kBisquare = 1.547645;

// The S-estimate's scale is pooled with the rule's as if it came from so many rows, which keeps a
// small sample from trimming itself away. With 10, clean samples of 30 lose 7% of their efficiency.
constexpr double kAnchorRows = 30;

// Local minima of the S-scale are also compared by the residual that this share of the rows
// exceed. Under one half, it cannot be made small by a tight cluster of outliers.
constexpr double kOuterShare = 0.45;

// Small data get enough starts for this share of outliers. Starts for the largest share would
// cost more than the fit, and are added as the data grow, one for every kRowsPerStart rows.
constexpr double kUsualShare = 0.15;
constexpr Index kRowsPerStart = 50;

// When most rows fit exactly, the scale is set to give the others this typical residual: enough to
// take nearly all their weight, and little enough that the scale stays above 0.
constexpr double kInexactResidual = 5;

// A censored row tells about this share of what an event does of the scale.
constexpr double kCensoredDf = 0.3;

// Where the scale has a model, initial estimates are compared with outliers that follow a Cauchy of
// so many standard deviations. At 5, it meets the normal density of 95% of the rows near the cut.
constexpr double kBackgroundWidth = 5;

// ---- The shaped reference. inst/studies/default.R shows what these gain and cost.

// It is fitted to all rows up to so many, and beyond that to this many or one in twenty. The
// sample then adds under a third of a standard error to the estimates' noise.
constexpr Index kShapeRows = 5000;
constexpr Index kRowsPerShapeRow = 20;

// Beyond that size, none is sought unless the rows within this residual have lost more than clean
// ones would, by this times the root of the number of rows. A shape's rows thin out with distance,
// so those out to 8 then move the fit by a sixth of a standard error at most.
constexpr double kNearLossResidual = 6;
constexpr double kNearLossPerRootRow = 0.01;

// Fewer trusted rows than this show no shape.
constexpr double kLeastShapeRows = 5;

// The spread follows at most so many covariates, and one for every so many rows.
constexpr double kMostCovariates = 20;
constexpr double kRowsPerCovariate = 8;

// The most extreme 0.6% of a covariate's values at each end share this rank score.
constexpr double kLargestRankScore = 2.5;

// The squared score of the fitted values stops here, so that a tenth of the rows share its top.
constexpr double kLargestSquaredScore = 2.7;

// A covariate with a larger share of equal values, such as the dummy of a rare level, is not used.
constexpr double kLargestTiedShare = 0.95;

// The skew, and the spread's slope in the fitted value, are shrunk to 0 as if by so many rows. The
// slopes in the predictors are shrunk this many times as much, since the fitted value repeats them.
constexpr double kShapePriorRows = 20;
constexpr double kPredictorPriorFactor = 3;

// For counts, the precisions of the priors on the log overdispersion, which is barely held, and on
// its slope in the fitted value, which then changes it by a factor of about 1.4 for each unit.
constexpr double kOverdispersionPrior = 0.5;
constexpr double kOverdispersionSlopePrior = 10;

// A count above 0 is judged among those, but as if they had at least this chance. Otherwise a count
// of 1 would be plausible at any mean, however far its predictor.
constexpr double kLeastPositiveChance = 0.02;

// A small skew leaves a third moment of about this times itself. It sets the skew's scale for its
// prior.
constexpr double kSkewScale = 1.5;

// The same for the long tail and its fourth moment. A small sample understates that moment, so the
// tail is drawn towards Yeo and Johnson's as if by so many rows.
constexpr double kTailScale = 4;
constexpr double kTailPriorRows = 60;

// The shape has half of the blend when it gains this much log-likelihood, and so much more for each
// covariate: a little over what chance gives it. Its share goes from 0 to 1 over this width.
constexpr double kShapePenalty = 2;
constexpr double kCovariatePenalty = 0.5;
constexpr double kEvidenceWidth = 8;

// Errors in a large share s of the rows are implausible, and cost this times s^2 for each row. That
// is about a third of what a fifth of the rows at 5 standard deviations gain by being called
// errors.
constexpr double kLossPenalty = 0.75;

// It counts for so many more rows, since a small sample can lose a large share by chance.
constexpr double kLossPriorRows = 60;

// The outliers' own t distribution, and the precision of the prior on their share's slopes.
constexpr double kOutlierDf = 5;
constexpr double kOutlierSharePrior = 1;

// Between these shares of the rows, a value goes from being like any other to being part of the
// outcome. Zero counts are expected sooner. The share's denominator has so many more rows, so that
// a chance tie among a few is no pile.
constexpr std::array kPileShares{0.15, 0.25};
constexpr std::array kZeroPileShares{0.07, 0.15};
constexpr double kPilePriorRows = 10;

// A row is a gross error under a shape if its residual there is this many times the cut.
constexpr double kGrossFactor = 1.5;

// Restoring more than this share of a level changes its left-out residuals enough for the shape to
// be fitted again, which is done up to so many times in all.
constexpr double kRefittedShare = 0.02;
constexpr int kShapeRounds = 5;

// From this share up to the first of kPileShares, a value ceases to set the scale. Rarer ones
// cannot draw a resistant fit to themselves.
constexpr double kLeastPileShare = 0.05;

// The cut for a pile's rows, in units of their own typical residual.
constexpr double kPileCut = 3;

// ---- Counts and proportions

// The radii of the initial estimates, as shares of the largest allowed. At a large radius a fit
// can slide onto the zeros, so smaller ones compete.
constexpr std::array kDiscreteRadii{0.75, 0.125, 0.0};

// The overdispersion lies between this, which no sample can tell from 0, and its reciprocal.
constexpr double kLeastOverdispersion = 1e-8;

// A beta-binomial's correlation must stay below 1 for its beta to be proper.
constexpr double kMostCorrelation = 0.99;

// The variance term of a count's squared residual may be at most this times the square's excess
// over kLeastCut^2. That phases it in quickly, and keeps the weights continuous.
constexpr double kVarianceTermSlope = 10;

// A mean over this many times the largest count takes a far predictor. The residual is then at
// least kVastSlope log(excess), so the weight falls far faster than the mean grows. The same holds
// for a modelled standard deviation.
constexpr double kVastMean = 3;
constexpr double kVastSlope = 3;

// ---- Binary labels and ordered categories

// The pilot is refitted to this share of the rows, those with the smallest |eta|. A flipped label
// there has a small score, and the share is large enough to estimate the slopes.
constexpr double kUncertainShare = 0.65;

// Labels are counted beyond a grid of values of -log(tail probability). It starts at a probability
// of 0.22, above which no label is suspect, and ends at 1e-13.
constexpr double kFirstGridValue = 1.5;
constexpr double kGridStep = 0.25;
constexpr Index kGridValues = 115;

// The expected counts may be too small by this factor, since no link is exact.
constexpr double kLinkTolerance = 1.5;

// A count is evidence beyond its Poisson 99.5% point. Where under half a label is expected, a
// false alarm costs only a row or two, and the 95% point is used. These are their normal scores.
constexpr double kEvidenceScore = 2.576;
constexpr double kRareEvidenceScore = 1.645;

// A flipped label left in costs more than an honest one taken out, so only this share
// of the expected count is subtracted from the observed one.
constexpr double kExpectedShare = 0.25;

// Grid values are averaged with their evidence to this power, so that one row changes little.
// A value with 4% less evidence counts half.
constexpr double kEvidencePower = 16;

// Without an excess of improbable labels, the chance that any honest suspect lies beyond the cut.
constexpr double kSuspectLevel = 0.05;

// ---- A user's model

// The log odds against a black box's background, for a gross error: about 1 row in 13. They are
// fixed, since at a fitted share it would cost little to give up all the events.
constexpr double kGrossLogOdds = 2.5;

// Out to this quantile residual a row may only show that the model's tail is too thin, and the odds
// are ten times as long. Beyond it, the excess falls as z^-4.
constexpr double kNearResidual = 4;
constexpr double kNearLogOdds = 2.3;

// ---- Left-out residuals: absorbed and mixed models

// The initial weights fall from this many standard deviations above a clean square's mean.
constexpr double kInitialEdge = 3;

// The cut closes under two thirds of its gap in a step. In large data a refit costs far more than
// that step, so it takes this many for each.
constexpr int kCutSteps = 5;

// There a shape is fitted to a sample, and needs the plain fit no closer than its own noise. That
// is at most this times the final tolerance.
constexpr double kRoughFactor = 30;

// A row with absorbed effects keeps this weight over its squared residual, and a group this
// weight. That moves no estimate, and keeps the effects of a group that has lost all its weight
// defined, so that it can come back.
constexpr double kLeastWeight = 1e-9;

// The logs of small counts vary by about this much, even when most of the counts are equal.
constexpr double kLeastLogCountVariance = 0.5;

// Beyond this overdispersion, a count given the total of its groups is all or nothing, and the
// estimating equation is flat.
constexpr double kMostLeftOutOverdispersion = 1e4;

// Large counts come under suspicion when outliers abound among this share of the rows, those that
// exceed their prediction by the most counts. With 5%, real panels with heavy tails would too.
constexpr double kLargeExcessShare = 0.01;

// An outlier there is a row beyond this score, which one clean row in 700 reaches.
constexpr double kPlainOutlierScore = 3;

// Clean rows added to them, so that one outlier in a small panel raises little suspicion.
constexpr double kPriorLargeExcesses = 2;

// The suspicion is full when this share of them are outliers, and below it falls as the square.
constexpr double kSuspectShare = 0.5;

// A background that is flat over counts gives the log of a count's variance a factor of 1, as in
// count_reference.cpp. The harm of keeping an outlier grows with its standard deviation too, which
// adds another.
constexpr double kInfluenceFactor = 2;

// Random effects start with this many times their resistant variance. They are then all but
// fixed, and the rows of a shifted group are not taken for outliers.
constexpr double kFirstVarianceFactor = 10;

// A step that reverses the last one is halved, and regains its length by this factor while it
// keeps its direction. Below sqrt(2), a reversal at every third step still shrinks it.
constexpr double kStepRecovery = 1.3;

// A step has turned back if it is this multiple of the last, in the metric of the information.
constexpr double kReversal = -0.5;

}  // namespace owl::tuning

#endif
