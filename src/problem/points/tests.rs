//! Tables as people have them.

use proptest::prelude::*;

use super::*;
use crate::geometry::testing::{assert_refused, encodings, seeded, with_file};

const POINTS: [DVec3; 2] = [DVec3::new(0.5, -1.25, 2.0), DVec3::new(3.0, 0.001, -4.0)];

fn table(contents: impl AsRef<[u8]>, dimension: Dimension) -> Result<Vec<DVec3>> {
    with_file("points.csv", contents, |path| read(path, dimension))
}

#[test]
fn ordinary_variety_gives_the_same_points() {
    let texts = [
        "x,y,z\n0.5,-1.25,2\n3,1e-3,-4\n",
        "0.5,-1.25,2\n3,1e-3,-4\n",
        "0.5, -1.25, 2\n3, 1e-3, -4\n",
        " X , Y (mm),\"z [µm]\"\n 0.5 , -1.25,\"2\"\n+3,1E-03,-4.\n",
        "x;y;z\n0,5;-1,25;2\n3;0,001;-4\n",
        "0,5;-1,25;2\n3;0,001;-4\n",
        "sep=;\nx;y;z;\n0,5;-1,25;2;\n3;1,0E-3;-4;\n",
        "x,y,z\n\"0,5\",\"-1,25\",2\n3,\"0,001\",-4\n",
        "x\ty\tz\n0,5\t-1,25\t2\n3\t0,001\t-4\n",
        "# x y z\n 0.5  -1.25   2\n 3    0.001  -4\n",
        "x (m)  y (m)  z (m)\n 0.5  -1.25   2\n 3    0.001  -4\n",
        "Probes along x and y in 2024\n0.5 -1.25 2\n3 0.001 -4\n",
        "id,z,note,x,y\n#1,2,\"a, \"\"b\"\"\nc\",0.5,-1.25\n#2,-4,,3,0.001\n",
        "Probes along x and y,,\n,,\nx,y,z\n\n0.5,-1.25,2\n,,\n# more\nx,y,z\n3,0.001,-4\n",
        "id,x,y,z\n,[mm],[mm],[mm]\n1,0.5,-1.25,2\n# 2,9,9,9\n#TODO\n3,3,0.001,-4\n",
        "x,y,z\n0.5,-1.25,2\n#9,9,9\n3,0.001,-4\n",
        "Run,12,2024\nx,y,z\n0.5,-1.25,2\n3,0.001,-4\n",
        "Probes, 2024\n0.5,-1.25,2\n3,0.001,-4\n",
        "inlet,0.5,-1.25,2\noutlet,3,0.001,-4\n",
        "\"T\",\"Points:0\",\"Points:1\",\"Points:2\"\n7,0.5,-1.25,2\nnan,3,0.001,-4\n",
    ];
    for text in texts {
        for (case, bytes) in encodings(text) {
            let points = table(bytes, Dimension::Three)
                .unwrap_or_else(|error| panic!("{text}{case}: {error}"));
            assert_eq!(points, POINTS, "{text}{case}");
        }
    }
}

#[test]
fn a_2d_table_may_have_a_z_of_zero() {
    for text in [
        "x,y\n1,2\n",
        "1,2\n",
        "x,y,z\n1,2,0\n",
        "1 2 0\n",
        "y,x,value\n2,1,5\n",
    ] {
        assert_eq!(
            table(text, Dimension::Two).unwrap(),
            [DVec3::new(1.0, 2.0, 0.0)],
            "{text}"
        );
    }
    assert_refused(table("x,y,z\n1,2,3\n", Dimension::Two), &["line 2", "2D"]);
}

#[test]
fn doubt_is_refused_with_its_line() {
    let cases = [
        ("x,y\n1,2\n", "line 1", "no z column"),
        ("x,y,z\n1,2,3\n\n1,2\n", "line 4", "z is missing"),
        ("x,y,z\n1,2,3\n1,two,3\n", "line 3", "y is `two`"),
        ("x,y,z\n1,2,3\n#DIV/0!,2,3\n", "line 3", "x is `#DIV/0!`"),
        (
            "#N/A,#N/A,#N/A\n1,2,3\n",
            "line 1",
            "neither a point nor a header",
        ),
        ("id,x,y,z\n#7,1,2,\n", "line 2", "z is missing"),
        ("x,y,z\nnan,2,3\n", "line 2", "not a finite number"),
        ("x,y,z\n0,5,1,5,2,5\n", "line 2", "Decimal commas need `;`"),
        ("x,y,z,x\n1,2,3,4\n", "line 1", "two columns are named x"),
        ("1,0.5,0.5,0.5\n", "line 1", "no header"),
        (
            "id,px,py\n1,2,3\n",
            "line 1",
            "neither a point nor a header",
        ),
        (
            "0.5,O.5,O.5\n1,2,3\n",
            "line 1",
            "neither a point nor a header",
        ),
        ("x;y;z\n1.234;2;3\n1,5;2;3\n", "line 3", "one decimal mark"),
        ("x\ty\tz\n1,234\t2\t3\n", "line 2", "decimals or thousands"),
        ("x;y;z\n1.234,5;2;3\n", "line 2", "`1.234,5`"),
        (
            "x,y,z,note\n1,2,3,\"open\n4,5,6,b\n",
            "line 2",
            "never closed",
        ),
        ("x,y,z\n", "points.csv", "no points"),
        ("", "points.csv", "no points"),
    ];
    for (text, line, message) in cases {
        assert_refused(table(text, Dimension::Three), &[message, line]);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_points_survive_any_dialect(points in prop::collection::vec([-1e6..1e6_f64, -1e-6..1e-6, -1.0..1.0], 1..6), dialect in 0_usize..5, header: bool) {
        let delimiter = [",", ";", "\t", " ", ", "][dialect];
        let cell = |value: f64| value.to_string().replace('.', if dialect == 1 { "," } else { "." });
        let rows: String = points.iter().map(|point| point.map(cell).join(delimiter) + "\n").collect();
        let text = if header { AXES.join(delimiter) + "\n" + &rows } else { rows };
        prop_assert_eq!(parse(&text, Dimension::Three).unwrap(), points.into_iter().map(DVec3::from).collect::<Vec<_>>());
    }

    #[test]
    fn any_text_gives_points_or_a_line_within_it(text in "(x,y\n|x y\n)?(1|0\\.5|x|y|é|[-,;\"# \t\n]|1,2\n){0,20}") {
        match parse(&text, Dimension::Two) {
            Ok(points) => prop_assert!(!points.is_empty() && points.iter().all(|point| point.is_finite())),
            Err((line, _)) => prop_assert!(line.is_none_or(|line| (1..=text.lines().count()).contains(&line))),
        }
    }
}
