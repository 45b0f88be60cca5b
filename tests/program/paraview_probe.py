"""For pvpython: reads FIELDS.xdmf with each XDMF reader, and saves what it saw in FOLDER/READER.npz."""
import sys

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

fields, folder = sys.argv[1:]
readers = {"xdmf2": simple.XDMFReader(FileNames=[fields]), "xdmf3": simple.Xdmf3ReaderS(FileName=[fields])}
for name, reader in readers.items():
    grid = servermanager.Fetch(simple.CellSize(Input=simple.MergeBlocks(Input=reader, MergePoints=0)))
    arrays = {"points": vtk_to_numpy(grid.GetPoints().GetData()),
              "corners": vtk_to_numpy(grid.GetCells().GetConnectivityArray())}
    for prefix, data in {"point_": grid.GetPointData(), "cell_": grid.GetCellData()}.items():
        for index in range(data.GetNumberOfArrays()):
            arrays[prefix + data.GetArrayName(index)] = vtk_to_numpy(data.GetArray(index))
    np.savez(f"{folder}/{name}.npz", **arrays)
