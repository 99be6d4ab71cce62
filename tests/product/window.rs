//! The real window on a virtual screen, worked by keyboard through xdotool.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::{Desk, ended};

/// A process that ends with the test, whether that passes or not.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Screen {
    display: String,
    _server: Process,
}

impl Screen {
    fn start() -> Self {
        let mut server = Command::new("Xvfb")
            .args([
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-noreset",
                "-screen",
                "0",
                "1440x880x24",
            ])
            .stdout(Stdio::piped())
            .spawn()
            .expect("this test needs Xvfb; scripts/test installs it");
        let number = BufReader::new(server.stdout.take().unwrap()).lines().next();
        Self {
            _server: Process(server),
            display: format!(":{}", number.unwrap().unwrap()),
        }
    }

    fn xdotool(&self, arguments: &[&str]) -> bool {
        let output = Command::new("xdotool")
            .args(arguments)
            .env("DISPLAY", &self.display)
            .output();
        output
            .expect("this test needs xdotool; scripts/test installs it")
            .status
            .success()
    }

    /// Exports the window through the dialog for typed paths, and counts each pane's coloured pixels.
    fn export(&self, desk: &Desk, name: &str) -> [usize; 2] {
        let path = desk.path(name);
        self.xdotool(&[
            "key",
            "ctrl+e",
            "sleep",
            "1.5",
            "key",
            "ctrl+a",
            "type",
            path.to_str().unwrap(),
        ]);
        self.xdotool(&["sleep", "0.5", "key", "Return"]);
        wait_for("the exported picture", || path.exists());
        let image = image::load_from_memory(&desk.read(name))
            .unwrap()
            .into_rgb8();
        assert_eq!(image.dimensions(), (1440, 880));
        [660..1035, 1050..1430].map(|columns| {
            let pane = image
                .enumerate_pixels()
                .filter(|(x, y, _)| columns.contains(x) && (150..540).contains(y));
            pane.filter(|(_, _, pixel)| {
                pixel[1].abs_diff(pixel[0]).max(pixel[1].abs_diff(pixel[2])) > 30
            })
            .count()
        })
    }
}

#[track_caller]
fn wait_for(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed().as_secs() < 60, "never came: {what}");
        sleep(Duration::from_millis(100));
    }
}

/// Clock ticks of processor time that all of a process's threads have used.
fn ticks(process: &Process) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", process.0.id())).unwrap();
    let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
    fields
        .skip(11)
        .take(2)
        .map(|field| field.parse::<u64>().unwrap())
        .sum()
}

/// The window's command, cut off from the user's desktop, dialogs and settings.
fn window(desk: &Desk) -> Command {
    let mut command = desk.command("box.toml");
    for name in [
        "DISPLAY",
        "WAYLAND_DISPLAY",
        "WAYLAND_SOCKET",
        "DBUS_SESSION_BUS_ADDRESS",
        "PATH",
    ] {
        command.env_remove(name);
    }
    command
        .env("XDG_DATA_HOME", desk.path("settings"))
        .env("WINIT_X11_SCALE_FACTOR", "1");
    command
}

#[test]
fn the_window_solves_exports_rests_and_quits() {
    let (desk, screen) = (Desk::new(), Screen::start());
    let mut window = Process(
        window(&desk)
            .env("DISPLAY", &screen.display)
            .spawn()
            .unwrap(),
    );
    wait_for("the window", || {
        screen.xdotool(&[
            "search",
            "--onlyvisible",
            "--name",
            "box.toml",
            "windowfocus",
        ])
    });

    // The cut fills about 360 × 180 pixels of each pane.
    let mut names = (0..).map(|number| format!("window-{number}.png"));
    wait_for("both pictures", || {
        screen
            .export(&desk, &names.next().unwrap())
            .iter()
            .all(|&count| count > 55_000)
    });

    screen.xdotool(&["key", "space"]);
    wait_for("two seconds with next to no processor time", || {
        let before = ticks(&window);
        sleep(Duration::from_secs(2));
        ticks(&window) - before <= 2
    });

    screen.xdotool(&["key", "ctrl+q"]);
    wait_for("the exit", || window.0.try_wait().unwrap().is_some());
    assert!(window.0.wait().unwrap().success());
    let settings = String::from_utf8(desk.read("settings/quietwalk/app.ron")).unwrap();
    assert!(
        settings.contains("box.toml"),
        "the file is among the recent ones"
    );
}

#[test]
fn with_no_display_it_names_the_commands_that_need_none() {
    ended(
        window(&Desk::new()).output().unwrap(),
        1,
        &["cannot open a window", "quietwalk solve"],
    );
}
