//! The command line: a file for each command, and what they share.

mod args;
mod bench;
mod compare;
mod comparison;
mod console;
mod contest;
mod context;
mod experiments;
mod inspect;
mod interrupt;
mod job;
mod lists;
mod merge;
mod parts;
mod results;
mod selftest;
mod solve;
mod table;
mod train;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use clap::{CommandFactory, Parser, Subcommand};

use crate::gpu::{AdapterChoice, AdapterKind};
use crate::{Error, Result, Scene};
use console::Console;
use context::Context;

const EXAMPLES: &str = "\
Examples:
  quietwalk                                   open the window on a built-in scene
  quietwalk part.obj                          open it on your mesh
  quietwalk solve part.obj --dirichlet 'sin(4*x)*y' --seconds 30 --out result
  quietwalk compare part.obj --methods wos,neural,auto --out comparison

`quietwalk COMMAND --help` explains a command, with examples.
Exit status: 0 done, 2 bad input or usage, 1 any other failure.";

/// Finds steady temperatures, potentials and fluxes on a mesh by random walks, with control variates
/// that take the noise out.
#[derive(Parser)]
#[command(name = "quietwalk", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(override_usage = "quietwalk [OPTIONS] [SCENE]\n       quietwalk [OPTIONS] <COMMAND>")]
struct Cli {
    /// Scene file, geometry file or built-in scene to open in the window
    scene: Option<PathBuf>,

    /// Graphics adapter: its number in `quietwalk adapters`, or part of its name
    #[arg(long, global = true, help_heading = "General")]
    adapter: Option<String>,

    /// Give the adapter its work as if it were of this kind [default: QUIETWALK_PROFILE, else its own]
    #[arg(long, global = true, value_enum, help_heading = "General")]
    profile: Option<AdapterKind>,

    /// Show no progress, only warnings and errors
    #[arg(long, short, global = true, help_heading = "General")]
    quiet: bool,

    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Solve on a slice or at given points, without a window
    Solve(solve::Solve),
    /// Find the mean of u over each part of the boundary, and the flux through it
    Parts(parts::Parts),
    /// Train a control variate and save it
    Train(train::Train),
    /// Compare methods at equal walks and at equal time
    Compare(compare::Compare),
    /// Join the shards of one run into one result
    Merge(merge::Merge),
    /// Report a geometry's size and faults
    Inspect(inspect::Inspect),
    /// Measure walks per second and time to accuracy
    Bench(bench::Bench),
    /// Rerun the experiments of Li et al. 2024
    Experiments(experiments::Experiments),
    /// List the built-in scenes
    Scenes,
    /// List the graphics adapters
    Adapters,
    /// Check known answers on the adapter, and print a report to paste into a bug
    #[command(after_help = selftest::HELP)]
    Selftest,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(quietwalk completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `quietwalk` program on this process's arguments.
pub fn main() -> ExitCode {
    let started = Instant::now();
    let (outcome, console) = match Cli::try_parse() {
        Ok(cli) => {
            let console = Console::new(cli.quiet);
            (dispatch(cli, console, started), console)
        }
        Err(error) => match std::env::args_os()
            .nth(1)
            .and_then(|w| misspelt(w.as_ref()))
        {
            Some(hint) if error.use_stderr() => (Err(hint), Console::new(false)),
            _ => error.exit(),
        },
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error);
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}

fn dispatch(cli: Cli, console: Console, started: Instant) -> Result<()> {
    let adapter = AdapterChoice {
        name: cli.adapter,
        profile: cli.profile,
    };
    let command = match (cli.command, cli.scene) {
        (None, scene) => return open_window(scene, &adapter),
        (Some(command), None) => command,
        (Some(_), Some(scene)) => {
            let scene = scene.display();
            return Err(Error::Usage(format!("put {scene} after the command")));
        }
    };
    interrupt::install();
    let context = Context::new(console, adapter, started);
    let outcome = match command {
        Command::Solve(command) => command.run(&context),
        Command::Parts(command) => command.run(&context),
        Command::Train(command) => command.run(&context),
        Command::Compare(command) => command.run(&context),
        Command::Merge(command) => command.run(&context),
        Command::Inspect(command) => command.run(&context),
        Command::Bench(command) => command.run(&context),
        Command::Experiments(command) => command.run(&context),
        Command::Scenes => lists::scenes(),
        Command::Adapters => lists::adapters(&context),
        Command::Selftest => selftest::run(&context),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "quietwalk", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    };
    outcome.map_err(|error| context.with_advice(error))
}

fn open_window(scene: Option<PathBuf>, adapter: &AdapterChoice) -> Result<()> {
    if let Some(hint) = scene.as_deref().and_then(misspelt) {
        return Err(hint);
    }
    #[cfg(feature = "gui")]
    return crate::app::run(scene, adapter);
    #[cfg(not(feature = "gui"))]
    {
        let _ = adapter;
        Err(Error::Usage(
            "this build has no window: use `quietwalk solve`, or see `quietwalk --help`".to_owned(),
        ))
    }
}

/// An error that offers the command which `word` is a slip for, if it is one. A first word that is
/// no command is taken for a scene, so clap never suggests one.
fn misspelt(word: &Path) -> Option<Error> {
    let word = word
        .to_str()
        .filter(|_| Scene::open(word).is_err() && !word.exists())?;
    let cli = Cli::command();
    let names = cli.get_subcommands().map(clap::Command::get_name);
    let nearest = names.min_by_key(|name| strsim::damerau_levenshtein(word, name))?;
    matches!(strsim::damerau_levenshtein(word, nearest), 1..=2).then(|| {
        Error::Usage(format!(
            "`{word}` is no command, file or built-in scene: did you mean `{nearest}`?"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let cli = Cli::command();
        cli.clone().debug_assert();
        let helps = cli.get_subcommands().chain([&cli]);
        let helps: Vec<_> = helps
            .filter_map(|c| Some(c.get_after_help()?.to_string()))
            .collect();
        let lines = helps.iter().flat_map(|help| help.lines());
        let examples: Vec<_> = lines.filter(|l| l.starts_with("  quietwalk")).collect();
        assert!(examples.len() > 15);
        for example in examples {
            let command = example.trim().split("  ").next().unwrap();
            if let Err(error) = Cli::try_parse_from(shlex::split(command).unwrap()) {
                panic!("{command}: {error}");
            }
        }
    }
}
