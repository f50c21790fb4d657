/* Comes first in each unit of CoolProp. Of its backends only HEOS and the tables are built, so the others'
 * headers are passed over, and their names stand for a class that refuses to be made. */
#pragma once

#define IF97BACKEND_H_
#define CUBICBACKEND_H_
#define VTPRBackend_h
#define INCOMPRESSIBLEBACKEND_H_
#define PCSAFTBACKEND_H
#define BOLLENGIERBACKEND_H_
#define COOLPROP_SVDSBTL_BACKEND_H

#include "absent.h"
#include "Backends/Helmholtz/HelmholtzEOSMixtureBackend.h"

namespace CoolProp {

struct AbsentBackend : HelmholtzEOSMixtureBackend {
    template <class... Arguments>
    explicit AbsentBackend(const Arguments&...) {
        throw ValueError("this backend is not built");
    }
};

using IF97Backend = AbsentBackend;
using SRKBackend = AbsentBackend;
using PengRobinsonBackend = AbsentBackend;
using VTPRBackend = AbsentBackend;
using IncompressibleBackend = AbsentBackend;
using PCSAFTBackend = AbsentBackend;
using BollengierBackend = AbsentBackend;
using SVDSBTLBackend = AbsentBackend;

}  // namespace CoolProp
