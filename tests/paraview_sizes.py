"""For ParaView's own Python: prints what Integrate Variables makes of each file, as JSON."""

import json
import sys

from paraview import servermanager, simple


def sizes(path):
    reader = simple.OpenDataFile(path)
    reader.UpdatePipeline()
    sums = servermanager.Fetch(simple.IntegrateVariables(Input=reader))
    arrays = [sums.GetCellData().GetArray(i) for i in range(sums.GetCellData().GetNumberOfArrays())]
    found = {array.GetName(): array.GetComponent(0, 0) for array in arrays}
    return found | {"centroid": sums.GetPoint(0), "cells": reader.GetDataInformation().GetNumberOfCells()}


print(json.dumps({path: sizes(path) for path in sys.argv[1:]}))
