//! Deciding whether a script has become slower.
//!
//! Two things move a time although the script is the same. Other work takes the cores: the kernel counts that wait, and
//! it is subtracted. And the cores themselves get slower or faster: the calibration sees that, and the time spent
//! computing is scaled by it. Runs that take turns need no scaling, since they meet the same drift.

use crate::options::Options;
use crate::results::{Benchmark, Results, Sample};
use crate::statistics::{self, Estimate};

/// What a benchmark is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    Baseline,
    /// The runtime with this index among those of `--against`.
    Rival(usize),
}

/// One comparison of a benchmark.
pub struct Verdict {
    pub reference: Reference,
    /// This build's time over the reference's.
    pub ratio: Estimate,
    /// The largest ratio that raises no alarm, if any can.
    pub limit: Option<f64>,
}

impl Verdict {
    /// Whether the whole confidence interval lies beyond the limit.
    pub fn is_alarm(&self) -> bool {
        self.limit.zip(self.ratio.interval).is_some_and(|(limit, [low, _])| low > limit)
    }

    /// Whether there is an alarm, or more runs could bring one.
    pub fn is_suspect(&self) -> bool {
        let highest = self.ratio.interval.map_or(self.ratio.value, |[_, high]| high);
        self.limit.is_some_and(|limit| highest > limit)
    }
}

/// The seconds that a run would have taken with the cores to itself.
pub fn undisturbed(sample: &Sample) -> f64 {
    (sample.usage.wall - sample.usage.queued).max(1e-6)
}

/// [`undisturbed`], on a machine that does the calibration in the given time. Sleep and I/O are not scaled.
fn scaled(sample: &Sample, calibration: f64) -> f64 {
    let computing = sample.usage.cpu.min(undisturbed(sample));
    undisturbed(sample) - computing + computing * calibration / sample.calibration
}

fn ratio(new: &[Sample], old: &[Sample], time: impl Fn(&Sample) -> f64) -> Estimate {
    let times = |samples: &[Sample]| samples.iter().map(&time).collect::<Vec<_>>();
    statistics::ratio(&times(new), &times(old))
}

fn ratio_across_time(new: &[Sample], old: &[Sample]) -> Estimate {
    let calibration = statistics::median(old.iter().map(|sample| sample.calibration)).value;
    ratio(new, old, |sample| scaled(sample, calibration))
}

/// The comparisons with the baseline and with each rival, where those have runs of the script.
pub fn all(benchmark: &Benchmark, baseline: Option<&Results>, options: &Options) -> Vec<Verdict> {
    let with_baseline = baseline.and_then(|baseline| baseline.find(&benchmark.name)).map(|old| Verdict {
        reference: Reference::Baseline,
        ratio: ratio_across_time(&benchmark.samples, &old.samples),
        limit: Some(options.tolerated_ratio()),
    });
    let rivals = benchmark.rivals.iter().enumerate().filter(|(_, rival)| !rival.samples.is_empty());
    let with_rivals = rivals.map(|(index, rival)| Verdict {
        reference: Reference::Rival(index),
        ratio: ratio(&benchmark.samples, &rival.samples, undisturbed),
        limit: options.threshold.map(|_| options.tolerated_ratio()),
    });
    with_baseline.into_iter().chain(with_rivals).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::Usage;

    /// Ten runs that scatter by 9%, on a machine that takes `slowness` times as long to compute.
    fn runs(computing: f64, asleep: f64, queued: f64, slowness: f64) -> Vec<Sample> {
        let run = |step: u32| {
            let cpu = computing * slowness * (1.0 + f64::from(step) / 100.0);
            let usage = Usage { wall: cpu + asleep + queued, cpu, queued, peak_bytes: 0 };
            Sample { usage, calibration: 0.01 * slowness, ..Sample::default() }
        };
        (0..10).map(run).collect()
    }

    fn judge(new: &[Sample], old: &[Sample]) -> (bool, bool) {
        let verdict = Verdict { reference: Reference::Baseline, ratio: ratio_across_time(new, old), limit: Some(1.1) };
        (verdict.is_suspect(), verdict.is_alarm())
    }

    #[test]
    fn a_busy_or_slow_machine_raises_no_alarm() {
        let old = runs(1.0, 0.0, 0.0, 1.0);
        assert_eq!(judge(&runs(1.0, 0.0, 2.0, 1.0), &old), (false, false));
        assert_eq!(judge(&runs(1.0, 0.0, 0.0, 1.5), &old), (false, false));
    }

    #[test]
    fn a_fast_machine_hides_no_slowdown() {
        assert_eq!(judge(&runs(1.3, 0.0, 0.0, 0.7), &runs(1.0, 0.0, 0.5, 1.0)), (true, true));
    }

    #[test]
    fn sleep_counts_and_is_not_scaled() {
        let old = runs(0.1, 1.0, 0.0, 1.0);
        assert_eq!(judge(&runs(0.1, 1.0, 0.0, 0.5), &old), (false, false));
        assert_eq!(judge(&runs(0.1, 1.3, 0.0, 1.0), &old), (true, true));
    }

    #[test]
    fn a_slowdown_near_the_threshold_is_only_suspect() {
        assert_eq!(judge(&runs(1.11, 0.0, 0.0, 1.0), &runs(1.0, 0.0, 0.0, 1.0)), (true, false));
    }
}
