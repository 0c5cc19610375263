//! The order and the number of the runs.
//!
//! Runs go in rounds: each script once, on each runtime. A spell of noise then touches a few runs of every benchmark,
//! and not all the runs of one. A script that may have become slower gets further rounds before it is judged.

use std::ffi::OsString;
use std::io;

use crate::options::{Options, Runtime};
use crate::process::{self, Capture};
use crate::results::{self, Benchmark, Results, Rival, Sample};
use crate::scripts::Script;
use crate::verdict::{self, Verdict};
use crate::{calibration, progress};

/// How long a script is run for, on each runtime, unless it takes the least or the most rounds. Waiting for a core does
/// not count, since a busy machine needs no fewer runs than a quiet one.
const SECONDS: f64 = 3.0;
/// A baseline cannot be measured again when a later comparison is in doubt, so it gets more time at once.
const SECONDS_TO_SAVE: f64 = 7.0;
/// The fewest that give the median a confidence interval.
const LEAST_ROUNDS: usize = 6;
const MOST_ROUNDS: usize = 100;
/// How many times its first number of rounds a suspect may get in all.
const MOST_STAGES: usize = 3;

/// What the runs came to.
#[derive(Default)]
pub struct Outcome {
    /// Those that never failed on this build.
    pub benchmarks: Vec<Benchmark>,
    /// Whether that is all of them.
    pub is_complete: bool,
    pub failures: Vec<String>,
    pub warnings: Vec<String>,
}

/// A benchmark that is being measured.
struct Trial {
    benchmark: Benchmark,
    /// Rounds in a stage, as planned after the first run.
    stage_rounds: usize,
    wanted_rounds: usize,
    /// What the first run printed, if there are rivals to compare it with.
    output: Option<Capture>,
    output_varies: bool,
    /// How each rival's output first differed.
    disagreements: Vec<Option<String>>,
    failed_rivals: Vec<bool>,
    has_failed: bool,
}

impl Trial {
    fn new(script: Script, options: &Options) -> Trial {
        let rival = |runtime: &Runtime| Rival { label: runtime.label.clone(), samples: Vec::new() };
        let rivals: Vec<_> = options.against.iter().map(rival).collect();
        let rounds = options.runs.unwrap_or(LEAST_ROUNDS);
        Trial {
            stage_rounds: rounds,
            wanted_rounds: rounds,
            output: None,
            output_varies: false,
            disagreements: vec![None; rivals.len()],
            failed_rivals: vec![false; rivals.len()],
            has_failed: false,
            benchmark: Benchmark { name: script.name, script: script.path, samples: Vec::new(), rivals },
        }
    }

    fn rounds_done(&self) -> usize {
        if self.has_failed { self.wanted_rounds } else { self.benchmark.samples.len() }
    }

    fn is_pending(&self) -> bool {
        self.rounds_done() < self.wanted_rounds
    }

    /// Plans a stage by the time that the first round took.
    fn plan(&mut self, budget: f64) {
        let rivals = self.benchmark.rivals.iter().filter_map(|rival| rival.samples.first());
        let first: Vec<_> = self.benchmark.samples.first().into_iter().chain(rivals).collect();
        let seconds: f64 = first.iter().map(|sample| verdict::undisturbed(sample) + sample.calibration).sum();
        self.stage_rounds = ((budget * first.len() as f64 / seconds) as usize).clamp(LEAST_ROUNDS, MOST_ROUNDS);
        self.wanted_rounds = self.stage_rounds;
    }

    fn note_own_output(&mut self, output: Capture) -> io::Result<()> {
        match &self.output {
            Some(first) => self.output_varies |= first.first_difference(&output)?.is_some(),
            None => self.output = Some(output).filter(|_| !self.benchmark.rivals.is_empty()),
        }
        Ok(())
    }

    fn note_rival_output(&mut self, rival: usize, output: &Capture) -> io::Result<()> {
        if let (Some(ours), None) = (&self.output, &self.disagreements[rival])
            && let Some((line, [ours, theirs])) = ours.first_difference(output)?
        {
            let Benchmark { name, rivals, .. } = &self.benchmark;
            let label = &rivals[rival].label;
            self.disagreements[rival] =
                Some(format!("{name}: the outputs differ at line {line}\n  hotloop: {ours:?}\n  {label}: {theirs:?}"));
        }
        Ok(())
    }
}

/// Starts the runs, with a calibration between each two.
struct Runner {
    command: Vec<OsString>,
    last_calibration: f64,
}

impl Runner {
    /// Runs the script on the given runtime, or else on this build. Gives what it printed too.
    fn run(&mut self, benchmark: &Benchmark, runtime: Option<&Runtime>) -> io::Result<(Sample, Capture)> {
        let statistics = Capture::new()?;
        let own = || [&self.command[..], &[format!("--jit-stats={}", statistics.path()).into()]].concat();
        let mut words = runtime.map_or_else(own, |runtime| runtime.words.clone());
        // The prefix keeps a name from being taken for an option or a command.
        words.push(std::path::Path::new(".").join(&benchmark.script).into());
        let finished = process::run(&words)?;
        if !finished.status.success() {
            return Err(io::Error::other(format!("{}\n{}", finished.status, finished.errors.tail()?).trim_end()));
        }
        let before = std::mem::replace(&mut self.last_calibration, calibration::measure());
        let counters = results::counters(&serde_json::from_reader(statistics.reader()?).unwrap_or_default());
        let sample = Sample { usage: finished.usage, calibration: before.midpoint(self.last_calibration), counters };
        Ok((sample, finished.output))
    }

    /// One run for the trial, on the rival with the given index or else on this build.
    fn take_turn(&mut self, trial: &mut Trial, rival: Option<usize>, options: &Options) -> io::Result<()> {
        let (sample, output) = self.run(&trial.benchmark, rival.map(|rival| &options.against[rival]))?;
        match rival {
            Some(rival) => {
                trial.benchmark.rivals[rival].samples.push(sample);
                trial.note_rival_output(rival, &output)
            }
            None => {
                trial.benchmark.samples.push(sample);
                trial.note_own_output(output)
            }
        }
    }
}

/// All the runs of one command.
pub struct Session<'a> {
    options: &'a Options,
    baseline: Option<&'a Results>,
    trials: Vec<Trial>,
    runner: Runner,
    outcome: Outcome,
}

impl<'a> Session<'a> {
    /// Runs no script yet.
    pub fn new(options: &'a Options, baseline: Option<&'a Results>, scripts: Vec<Script>) -> Result<Self, String> {
        let executable = std::env::current_exe().map_err(|error| format!("cannot find hotloop itself: {error}"))?;
        let command = [executable.into()].into_iter().chain(options.classic.then(|| "--classic".into())).collect();
        let runner = Runner { command, last_calibration: calibration::measure() };
        let trials = scripts.into_iter().map(|script| Trial::new(script, options)).collect();
        Ok(Session { options, baseline, trials, runner, outcome: Outcome::default() })
    }

    /// Measures every script.
    pub fn run(mut self) -> Outcome {
        self.run_pending("");
        for _ in 1..MOST_STAGES {
            for trial in self.trials.iter_mut().filter(|trial| !trial.has_failed) {
                if verdict::all(&trial.benchmark, self.baseline, self.options).iter().any(Verdict::is_suspect) {
                    trial.wanted_rounds += trial.stage_rounds;
                }
            }
            self.run_pending("checking again: ");
        }
        progress::erase();
        self.finish()
    }

    fn run_pending(&mut self, caption: &str) {
        while self.trials.iter().any(Trial::is_pending) {
            for index in 0..self.trials.len() {
                if self.trials[index].is_pending() {
                    let shares = self.trials.iter().map(|it| it.rounds_done() as f64 / it.wanted_rounds as f64);
                    let label = format!("{caption}{}", self.trials[index].benchmark.name);
                    progress::show(shares.sum::<f64>() / self.trials.len() as f64, &label);
                    self.run_round(index);
                }
            }
        }
    }

    fn run_round(&mut self, index: usize) {
        let trial = &mut self.trials[index];
        let (round, rivals) = (trial.rounds_done(), 0..trial.failed_rivals.len());
        let mut turns: Vec<_> =
            [None].into_iter().chain(rivals.filter(|&it| !trial.failed_rivals[it]).map(Some)).collect();
        // Going first may cost or gain something, so no runtime always does.
        let first = round % turns.len();
        turns.rotate_left(first);
        for rival in turns {
            let Err(cause) = self.runner.take_turn(trial, rival, self.options) else { continue };
            let script = trial.benchmark.script.display();
            let Some(rival) = rival else {
                trial.has_failed = true;
                return self.outcome.failures.push(format!("{script} failed: {cause}"));
            };
            let Rival { label, samples } = &mut trial.benchmark.rivals[rival];
            self.outcome.failures.push(format!("{script} failed on {label}: {cause}"));
            samples.clear();
            trial.failed_rivals[rival] = true;
        }
        if round == 0 && self.options.runs.is_none() {
            trial.plan(if self.options.save.is_some() { SECONDS_TO_SAVE } else { SECONDS });
        }
    }

    fn finish(self) -> Outcome {
        let mut outcome = Outcome { is_complete: self.trials.iter().all(|trial| !trial.has_failed), ..self.outcome };
        for mut trial in self.trials.into_iter().filter(|trial| !trial.has_failed) {
            let name = &trial.benchmark.name;
            let verdicts = verdict::all(&trial.benchmark, self.baseline, self.options);
            if verdicts.iter().any(|verdict| verdict.limit.is_some() && verdict.ratio.interval.is_none()) {
                outcome.warnings.push(format!("{name} has too few runs to tell whether it is slower"));
            }
            if trial.output_varies {
                outcome.warnings.push(format!("{name} prints something else each time, so outputs were not compared"));
            } else {
                // A wrong answer has no speed.
                for (rival, disagreement) in trial.benchmark.rivals.iter_mut().zip(trial.disagreements) {
                    rival.samples.retain(|_| disagreement.is_none());
                    outcome.failures.extend(disagreement);
                }
            }
            outcome.benchmarks.push(trial.benchmark);
        }
        outcome
    }
}
