# Prints the flags below if the compiler, whose command is given as the arguments, takes them.
#
# R compiles with -g, and GCC then spends a third of its time describing Eigen's temporaries. These
# flags keep the functions and lines of a backtrace, and leave the machine code as it is.
flags="-fno-var-tracking -femit-struct-debug-baseonly"
if echo "int unused;" | "$@" -Werror $flags -fsyntax-only -x c++ - >/dev/null 2>&1; then
  echo "$flags"
fi
