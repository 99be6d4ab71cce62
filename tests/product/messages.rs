//! Each mistake gets its own message and exit status, and leaves nothing behind.

use crate::support::{Desk, ended};

#[test]
fn bad_input_is_named() {
    let desk = Desk::new();
    desk.write("broken.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n");
    desk.write("sheet.obj", "v 0 0 0\nv 1 0 0\nv 0 1 1\nf 1 2 3\n");
    desk.write(
        "typo.toml",
        "geometry.file = 'box.obj'\nboundary.dirichlett = 1\n",
    );
    desk.write("bad.csv", "x,y,z\n1,0.5,0.5\n1,oops,0.5\n");
    let cases: [(&str, &[&str]); 19] = [
        ("missing.obj", &["missing.obj"]),
        ("broken.obj", &["broken.obj", "line 4"]),
        ("sheet.obj", &["encloses"]),
        ("typo.toml", &["dirichlett", "`dirichlet`"]),
        ("box.obj --dirichlet 'log(x - 1)'", &["log(x - 1)", "at ("]),
        ("box.obj --group warm=1", &["warm", "hot"]),
        ("box.obj --group hot", &["NAME=EXPR"]),
        ("box.obj --origin 0,0,5 --normal 0,0,1", &["misses"]),
        ("box.obj --normal 0,0,0", &["cannot be zero"]),
        ("square.obj --normal 1,0,0", &["2D"]),
        ("box.obj --points bad.csv", &["bad.csv", "line 3"]),
        (
            "box.obj --points probes.csv --resolution 8",
            &["--points", "--resolution"],
        ),
        ("box.obj --resolution 1000000", &["resolution"]),
        ("box.obj --method nueral", &["neural"]),
        ("box.obj --walks 0", &["--walks", "one or more"]),
        ("box.obj --seconds nan", &["--seconds", "above zero"]),
        ("box.obj --shard 0/4", &["from 1 to N"]),
        ("box.obj --width 5000", &["width", "5000"]),
        ("box.obj --model box.obj", &["box.obj", "model"]),
    ];
    for (arguments, words) in cases {
        desk.refuse(&format!("solve {arguments} --out out"), words);
        assert!(!desk.path("out").exists(), "{arguments}");
    }
    desk.refuse("inspect broken.obj --json", &["line 4"]);
    desk.refuse(
        "train box.obj --method wos --out out",
        &["no control variate"],
    );
    desk.refuse("compare box.obj --methods wos,wos --out out", &["twice"]);
    desk.refuse("bench --methods neural-cache", &["biased"]);
    desk.refuse("experiments missing.obj --out out", &["missing.obj"]);
    desk.refuse("slove box.obj --out out", &["did you mean `solve`"]);
    desk.refuse(
        "solve box.obj --adapter no-such-card --out out",
        &["no-such-card"],
    );
}

#[test]
fn a_bad_expression_gets_a_caret_under_the_place() {
    let printed = Desk::new().refuse(
        "solve box.obj --source 'x + sinn(y)' --out out",
        &["--source"],
    );
    let column = |part| {
        printed
            .err
            .lines()
            .find_map(|line| line.find(part))
            .unwrap()
    };
    assert_eq!(column("^"), column("sinn(y)"), "{}", printed.err);
}

#[test]
fn results_never_replace_their_own_input() {
    let desk = Desk::new();
    desk.write("points.csv", desk.read("probes.csv"));
    desk.refuse(
        "solve box.toml --points points.csv --out .",
        &["replace the input"],
    );
    assert_eq!(desk.read("points.csv"), desk.read("probes.csv"));
}

#[test]
fn an_unwritable_folder_is_found_before_the_work() {
    let desk = Desk::new();
    // Nobody can write below a file, not even root. These runs would take a day if they began.
    for command in ["solve", "train", "compare"] {
        let line = format!("{command} box.toml --seconds 86400 --out box.obj/out");
        ended(
            desk.command(&line).output().unwrap(),
            1,
            &["cannot write box.obj"],
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_machine_with_no_adapter_is_told_what_to_install() {
    let desk = Desk::new();
    let run = |line| {
        let mut command = desk.command(line);
        for variable in [
            "VK_DRIVER_FILES",
            "VK_ICD_FILENAMES",
            "__EGL_VENDOR_LIBRARY_FILENAMES",
        ] {
            command.env(variable, desk.path("none.json"));
        }
        command.output().unwrap()
    };
    ended(
        run("solve box.toml --out out"),
        1,
        &["adapter", "mesa-vulkan-drivers"],
    );
    ended(run("adapters"), 1, &["adapter"]);
    ended(run("inspect box.obj"), 0, &[]);
}

#[test]
fn what_is_left_outside_is_told_even_when_quiet() {
    let desk = Desk::new();
    let stray = "v 3 0 0\nv 8 0 0\nv 3 1 0\nf -3 -2 -1\n";
    desk.write("stray.obj", [desk.read("box.obj"), stray.into()].concat());
    let printed = desk.run("solve stray.obj --method wos --walks 64 --resolution 8 --out out -q");
    let warning = "Left 20.0% of the area outside the domain";
    assert!(printed.err.contains(warning), "{}", printed.err);
}
