//! Estimates from ranks. Times have long tails, so nothing here assumes a distribution or uses a mean.

/// The chance, on each side, that an interval misses the truth.
const TAIL: f64 = 0.025;
/// The normal deviate with that tail.
const DEVIATE: f64 = 1.959_964;

/// A figure, and its 95% confidence interval unless there were too few samples for one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    /// The middle of some numbers, and the interval that leaves out one less than `rank` of them at each end.
    fn from_ranks(mut numbers: Vec<f64>, rank: usize) -> Estimate {
        numbers.sort_by(f64::total_cmp);
        let count = numbers.len();
        let value = if count == 0 { f64::NAN } else { numbers[(count - 1) / 2].midpoint(numbers[count / 2]) };
        Estimate { value, interval: (rank > 0).then(|| [numbers[rank - 1], numbers[count - rank]]) }
    }

    /// One over a positive figure.
    pub fn reciprocal(self) -> Estimate {
        Estimate { value: self.value.recip(), interval: self.interval.map(|[low, high]| [high.recip(), low.recip()]) }
    }
}

/// The median. Its interval, from the binomial distribution, takes six samples.
pub fn median(samples: impl Iterator<Item = f64>) -> Estimate {
    let samples: Vec<_> = samples.collect();
    let count = samples.len() as f64;
    // The chance that exactly `rank` samples lie below the median is kept as a logarithm, which cannot underflow.
    let (mut rank, mut log_chance, mut tail) = (0, -count * std::f64::consts::LN_2, 0.0);
    while tail + log_chance.exp() <= TAIL {
        tail += log_chance.exp();
        log_chance += ((count - rank as f64) / (rank + 1) as f64).ln();
        rank += 1;
    }
    Estimate::from_ranks(samples, rank)
}

/// How many times larger `new` is than `old`: the median ratio of all pairs (Hodges and Lehmann), with the interval
/// of the Mann-Whitney test.
pub fn ratio(new: &[f64], old: &[f64]) -> Estimate {
    // Thinning keeps the number of pairs in bounds; so many samples settle the answer anyway.
    let thinned = |samples: &[f64]| samples.iter().copied().step_by(samples.len() / 1000 + 1).collect::<Vec<_>>();
    let (new, old) = (thinned(new), thinned(old));
    let ratios: Vec<_> = new.iter().flat_map(|new| old.iter().map(move |old| new / old)).collect();
    let pairs = ratios.len() as f64;
    let spread = (pairs * (new.len() + old.len() + 1) as f64 / 12.0).sqrt();
    Estimate::from_ranks(ratios, (pairs / 2.0 - DEVIATE * spread + 0.5) as usize)
}

/// The geometric mean of positive numbers.
pub fn geometric_mean(numbers: &[f64]) -> f64 {
    (numbers.iter().map(|number| number.ln()).sum::<f64>() / numbers.len() as f64).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranks(count: u32) -> impl Iterator<Item = f64> {
        (1..=count).map(f64::from)
    }

    #[test]
    fn the_median_has_the_textbook_interval() {
        assert_eq!(median(ranks(5)), Estimate { value: 3.0, interval: None });
        assert_eq!(median(ranks(6)), Estimate { value: 3.5, interval: Some([1.0, 6.0]) });
        assert_eq!(median(ranks(20)).interval, Some([6.0, 15.0]));
        assert_eq!(median(ranks(100)).interval, Some([40.0, 61.0]));
        assert_eq!(median(ranks(10_000)).interval, Some([4902.0, 5099.0]));
    }

    #[test]
    fn a_ratio_ignores_an_outlier() {
        let estimate = ratio(&[2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 90.0], &[1.0; 9]);
        assert_eq!(estimate, Estimate { value: 2.0, interval: Some([2.0, 2.0]) });
    }

    #[test]
    fn three_runs_a_side_prove_nothing() {
        assert_eq!(ratio(&[2.0; 3], &[1.0; 3]).interval, None);
        assert_eq!(ratio(&[2.0; 4], &[1.0; 4]).interval, Some([2.0, 2.0]));
    }
}
