"""One finite element chain in a process of its own: peer.py TOOL JOB. Prints a line of JSON after each step.

A step is a STEP file, and the centres of the faces that are held, loaded and probed. Both chains read the finished
solid, so neither pays for modelling, and both may refine at the probed and the clamped faces.
"""

import json
import math
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

YOUNG, POISSON = 210e3, 0.3


def is_among(center, centers):
    return any(math.dist(center, other) < 1e-3 for other in centers)


def refined(step):
    return step.get("refined") or step["probed"] or step["held"]


def near(point, center):
    """The point, then others ever further inwards: a coarse mesh may cut a curved face short of it."""
    return (np.add(point, share * np.subtract(center, point)) for share in (0, 1e-4, 1e-3, 3e-3))


def von_mises(s):
    return np.sqrt(((s[..., [0, 1, 2]] - s[..., [1, 2, 0]]) ** 2).sum(-1) / 2 + 3 * (s[..., 3:] ** 2).sum(-1))


class Calculix:
    """Ten-node tetrahedra from Gmsh, which stays loaded between steps."""

    def __init__(self, settings, folder):
        import gmsh

        self.gmsh, self.settings, self.folder = gmsh, settings, folder
        gmsh.initialize()
        for name, value in {
            "General.Terminal": 0,
            "Mesh.ElementOrder": 2,
            "Mesh.MeshSizeMax": settings["size"],
            "Mesh.MeshSizeFromCurvature": settings["curve"],
        }.items():
            gmsh.option.setNumber(name, value)

    def faces(self, centers):
        return [
            tag
            for _, tag in self.gmsh.model.getEntities(2)
            if is_among(self.gmsh.model.occ.getCenterOfMass(2, tag), centers)
        ]

    def triangles(self, centers):
        return (
            np.concatenate([self.gmsh.model.mesh.getElementsByType(9, tag)[1] for tag in self.faces(centers)])
            .reshape(-1, 6)
            .astype(int)
        )

    def mesh(self, step):
        gmsh = self.gmsh
        gmsh.clear()
        gmsh.model.occ.importShapes(step["file"])
        gmsh.model.occ.synchronize()
        if self.settings["local"]:
            field = gmsh.model.mesh.field
            distance, threshold = field.add("Distance"), field.add("Threshold")
            field.setNumbers(distance, "SurfacesList", self.faces(refined(step)))
            local, size = self.settings["local"], self.settings["size"]
            for name, value in {
                "InField": distance,
                "SizeMin": local,
                "SizeMax": size,
                "DistMin": local / 2,
                "DistMax": 1.5 * size,
            }.items():
                field.setNumber(threshold, name, value)
            field.setAsBackgroundMesh(threshold)
            gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.generate(3)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        self.points = np.zeros((int(tags.max()) + 1, 3))
        self.points[tags] = coordinates.reshape(-1, 3)
        cells = gmsh.model.mesh.getElementsByType(11)[1].reshape(-1, 10)[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
        text = [
            "*NODE,NSET=ALL",
            *(
                f"{t},{x:.9g},{y:.9g},{z:.9g}"
                for t, (x, y, z) in zip(tags.tolist(), self.points[tags].tolist(), strict=True)
            ),
        ]
        text += [
            "*ELEMENT,TYPE=C3D10,ELSET=PART",
            *(f"{i + 1}," + ",".join(map(str, c)) for i, c in enumerate(cells.tolist())),
        ]
        text += ["*BOUNDARY", *(f"{node},1,3" for node in np.unique(self.triangles(step["held"])))]
        self.deck = (
            "\n".join(text) + f"\n*MATERIAL,NAME=M\n*ELASTIC\n{YOUNG},{POISSON}\n*SOLID SECTION,ELSET=PART,MATERIAL=M\n"
        )
        self.unknowns = 3 * len(tags)

    def at(self, values, point):
        element, _, nodes, *local = self.gmsh.model.mesh.getElementByCoordinates(*point, dim=3)
        return self.gmsh.model.mesh.getBasisFunctions(11, local, "Lagrange")[1] @ values[nodes] if element else None

    def solve(self, step):
        loaded = self.triangles(step["loaded"])
        corners = self.points[loaded[:, :3]]
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        shares = np.bincount(loaded[:, 3:].ravel(), np.repeat(areas, 3)) / (3 * areas.sum())
        loads = [
            f"{n},{i + 1},{shares[n] * f:.9g}" for n in np.flatnonzero(shares) for i, f in enumerate(step["force"]) if f
        ]
        (self.folder / "job.inp").write_text(
            self.deck + "*STEP\n*STATIC\n*CLOAD\n" + "\n".join(loads) + "\n*NODE FILE\nU\n*EL FILE\nS,NOE\n*END STEP\n"
        )
        subprocess.run(
            ["ccx", "job"],
            cwd=self.folder,
            check=True,
            stdout=subprocess.DEVNULL,
            env={**os.environ, "OMP_NUM_THREADS": str(os.cpu_count())},
        )
        text = (self.folder / "job.frd").read_text()
        fields = []
        for name, count in (("DISP", 3), ("STRESS", 6)):
            rows = [
                row for row in text.split(f" -4  {name}")[1].split("\n -3")[0].splitlines() if row.startswith(" -1")
            ]
            fields.append(np.zeros((len(self.points), count)))
            fields[-1][[int(row[3:13]) for row in rows]] = [
                [float(row[13 + 12 * i : 25 + 12 * i]) for i in range(count)] for row in rows
            ]
        stress = (
            von_mises(fields[1][self.triangles(step["probed"])]).max()
            if step["probed"]
            else von_mises(self.at(fields[1], step["gauge"]))
        )
        return np.linalg.norm(self.at(fields[0], step["tip"])), stress


class Ngsolve:
    """Curved tetrahedra of any order, with static condensation. A change of load reuses the factors."""

    def __init__(self, settings, _folder):
        import ngsolve
        from netgen import occ

        self.ng, self.occ, self.settings = ngsolve, occ, settings
        ngsolve.ngsglobals.msg_level = 0

    def stress(self, u):
        ng = self.ng
        strain = ng.Sym(ng.Grad(u))
        return YOUNG / (1 + POISSON) * (strain + POISSON / (1 - 2 * POISSON) * ng.Trace(strain) * ng.Id(3))

    def mesh(self, step):
        ng, settings = self.ng, self.settings
        shape = self.occ.OCCGeometry(step["file"]).shape
        for face in shape.faces:
            center = tuple(face.center)
            face.name = next((role for role in ("held", "loaded", "probed") if is_among(center, step[role])), "free")
            if settings["local"] and is_among(center, refined(step)):
                face.maxh = settings["local"]
        with ng.TaskManager():
            self.grid = ng.Mesh(
                self.occ.OCCGeometry(shape).GenerateMesh(
                    maxh=settings["size"],
                    curvaturesafety=settings["curve"],
                    grading=settings["grading"],
                    segmentsperedge=0.3,
                )
            )
            self.grid.Curve(settings["order"])
            self.space = ng.VectorH1(self.grid, order=settings["order"], dirichlet="held")
            u, v = self.space.TnT()
            self.form = ng.BilinearForm(
                ng.InnerProduct(self.stress(u), ng.Sym(ng.Grad(v))).Compile() * ng.dx, symmetric=True, condense=True
            ).Assemble()
            self.inverse = self.form.mat.Inverse(self.space.FreeDofs(True), inverse="sparsecholesky")
        self.unknowns = self.space.ndof

    def solve(self, step):
        ng, grid = self.ng, self.grid
        with ng.TaskManager():
            area = ng.Integrate(1, grid, definedon=grid.Boundaries("loaded"))
            load = ng.LinearForm(
                ng.CF(tuple(f / area for f in step["force"])) * self.space.TestFunction() * ng.ds("loaded")
            ).Assemble()
            u = ng.GridFunction(self.space)
            u.vec.data = self.inverse * load.vec
            u.vec.data += self.form.harmonic_extension * u.vec
        deviator = ng.Deviator(self.stress(u))
        mises = ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator))
        if step["probed"]:
            lattice = ng.IntegrationRule([(i / 4, j / 4) for i in range(5) for j in range(5 - i)], [0] * 15)
            stress = ng.BoundaryFromVolumeCF(mises)(grid.MapToAllElements(lattice, grid.Boundaries("probed"))).max()
        else:
            stress = mises(
                grid(*next(p for p in near(step["gauge"], step.get("inwards", step["center"])) if grid.Contains(*p)))
            )
        tip = next(p for p in near(step["tip"], step["center"]) if grid.Contains(*p))
        return np.linalg.norm(u(grid(*tip))), stress


def main():
    job = json.loads(Path(sys.argv[2]).read_text())
    chain = {"calculix": Calculix, "ngsolve": Ngsolve}[sys.argv[1]](job["settings"], Path(sys.argv[2]).parent)
    for step in job["steps"]:
        start = time.perf_counter()
        if step["remesh"]:
            chain.mesh(step)
        movement, stress = chain.solve(step)
        answer = {
            "seconds": time.perf_counter() - start,
            "movement": float(movement),
            "stress": float(stress),
            "unknowns": chain.unknowns,
            "megabytes": sum(
                resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
            )
            / 1024,
        }
        print("ANSWER", json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
