// BICUBIC and TTSE.
#include "prelude.h"

#include "Backends/Tabular/TabularBackends.cpp"
#include "Backends/Tabular/BicubicBackend.cpp"
#include "Backends/Tabular/TTSEBackend.cpp"
