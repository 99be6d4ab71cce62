//! What to export in place of a file that is not read.

use std::path::Path;

use crate::geometry::Mesh;

const CAD: &str = "holds exact CAD surfaces, and quietwalk needs triangles. Export it from your CAD program or FreeCAD as STL, OBJ or 3MF with a fine tolerance, or a 2D sketch as DXF";
const VOLUME: &str = "usually holds a volume mesh, and quietwalk needs only the boundary. Export its surface as STL, OBJ or PLY, for example with `gmsh -2`, or with Extract Surface in ParaView";
const MODEL: &str = "is not read. Export it, for example from Blender, as OBJ, glTF or STL";
const DRAWING: &str = "is not read. Export its outlines as DXF or SVG";
const PACKED: &str = "must be unpacked first";

struct Kind {
    name: &'static str,
    /// Separated by spaces.
    extensions: &'static str,
    /// How such a file starts, whatever it is called.
    signature: Option<&'static [u8]>,
    advice: &'static str,
}

const fn kind(
    name: &'static str,
    extensions: &'static str,
    signature: Option<&'static [u8]>,
    advice: &'static str,
) -> Kind {
    Kind {
        name,
        extensions,
        signature,
        advice,
    }
}

#[rustfmt::skip]
const KINDS: [Kind; 11] = [
    kind("a STEP file", "step stp stpz p21", Some(b"ISO-10303-21;"), CAD),
    kind("an IGES file", "iges igs", None, CAD),
    kind("a CAD program's own file", "brep sat sab x_t x_b sldprt sldasm ipt iam catpart prt f3d fcstd 3dm", None, CAD),
    kind("a Gmsh file", "msh", Some(b"$MeshFormat"), VOLUME),
    kind("a VTK file", "vtk vtu pvtu vtp vtm vts", Some(b"# vtk DataFile Version"), VOLUME),
    kind("a finite-element file", "inp bdf nas unv med mesh meshb cgns exo e xdmf cdb node ele vol su2 mphtxt", None, VOLUME),
    kind("this kind of model", "fbx dae blend 3ds max usd usda usdc usdz wrl x3d amf skp", None, MODEL),
    kind("a DWG drawing", "dwg", None, DRAWING),
    kind("this kind of drawing", "pdf eps ai cdr", None, DRAWING),
    kind("a compressed file", "zip gz svgz bz2 xz zst 7z", None, PACKED),
    kind("a Git LFS pointer", "", Some(b"version https://git-lfs"), "stands in for the real file: run `git lfs pull`"),
];

impl Kind {
    fn message(&self) -> String {
        format!("{} {}", self.name, self.advice)
    }
}

/// The message for a file whose extension has no reader.
pub fn advice(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    let has_it = |kind: &&Kind| {
        kind.extensions
            .split_whitespace()
            .any(|known| extension.eq_ignore_ascii_case(known))
    };
    KINDS.iter().find(has_it).map_or_else(
        || {
            let [others @ .., last] = Mesh::extensions();
            format!(
                "unknown kind of file. Geometry must be .{} or .{last}, and a scene .toml",
                others.join(", .")
            )
        },
        Kind::message,
    )
}

/// The message for a file that is of another kind than its extension says.
pub fn advice_on_contents(bytes: &[u8]) -> Option<String> {
    // A binary STL file's comment may say anything, but text has no zero bytes.
    let is_text = !bytes.iter().take(256).any(|&byte| byte == 0);
    let starts_so = |kind: &&Kind| kind.signature.is_some_and(|start| bytes.starts_with(start));
    let kind = KINDS.iter().find(starts_so).filter(|_| is_text)?;
    Some(format!(
        "despite its name, this is {}, which {}",
        kind.name, kind.advice
    ))
}
