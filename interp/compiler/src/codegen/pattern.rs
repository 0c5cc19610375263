//! The `match` statement. Captured values wait in temporaries until the whole pattern has matched.

use super::*;
use crate::ast::{Comparison, Expr, ExprKind, MatchCase, Pattern, PatternKind, Visitor, Walk, descend};
use crate::error::syntax_error;

/// The state of one case.
struct Attempt<'a> {
    /// Every name that the case captures; each has a temporary, from `first_slot` on.
    names: Vec<&'a Name>,
    first_slot: Reg,
    captured: Vec<&'a Name>,
}

/// What a pattern is matched against, and what comes of it.
#[derive(Clone, Copy)]
struct Trial {
    subject: Reg,
    fail: Label,
    /// False if later alternatives would be hidden by a pattern that cannot fail.
    may_be_irrefutable: bool,
}

fn captured_name(pattern: &Pattern) -> Option<&Name> {
    match &pattern.kind {
        PatternKind::MatchAs { name, .. }
        | PatternKind::MatchStar { name }
        | PatternKind::MatchMapping { rest: name, .. } => name.as_ref(),
        _ => None,
    }
}

fn is_wildcard(pattern: &Pattern) -> bool {
    matches!(pattern.kind, PatternKind::MatchAs { name: None, pattern: None } | PatternKind::MatchStar { name: None })
}

impl<'a> Visitor<'a> for Attempt<'a> {
    type Stop = std::convert::Infallible;

    fn pattern(&mut self, pattern: &'a Pattern) -> Result<(), Self::Stop> {
        pattern.kind.walk(self)?;
        self.names.extend(captured_name(pattern).filter(|name| !self.names.contains(name)));
        Ok(())
    }
}

impl<'a> Codegen<'a> {
    pub(super) fn match_statement(&mut self, subject: &'a Expr, cases: &'a [MatchCase]) -> Result<()> {
        let (subject, end) = (self.push(subject)?, self.label());
        for (index, case) in cases.iter().enumerate() {
            let may_be_irrefutable = case.guard.is_some() || index + 1 == cases.len();
            let trial = Trial { subject, fail: self.label(), may_be_irrefutable };
            self.located(case.pattern.at, |this| this.case_pattern(&case.pattern, trial))?;
            case.guard.iter().try_for_each(|guard| self.branch(guard, false, trial.fail))?;
            self.statements(&case.body)?;
            self.jump(end);
            self.place(trial.fail);
        }
        self.place(end);
        Ok(())
    }

    fn case_pattern(&mut self, pattern: &'a Pattern, trial: Trial) -> Result<()> {
        let mut attempt = Attempt { names: Vec::new(), first_slot: Reg(self.top as u16), captured: Vec::new() };
        let Ok(()) = pattern.walk(&mut attempt);
        let slots = self.temps(attempt.names.len());
        self.pattern(pattern, trial, &mut attempt)?;
        attempt.names.iter().zip(slots.regs()).for_each(|(name, slot)| self.store_name(name, slot));
        Ok(())
    }

    fn capture(&mut self, pattern: &'a Pattern, value: Reg, attempt: &mut Attempt<'a>) -> Result<()> {
        let Some(name) = captured_name(pattern) else { return Ok(()) };
        if attempt.captured.contains(&name) {
            return syntax_error(format!("multiple assignments to name '{name}' in pattern"), self.at);
        }
        attempt.captured.push(name);
        let slot = attempt.names.iter().position(|known| *known == name).unwrap_or_default();
        self.copy(attempt.first_slot.plus(slot.min(Reg::LIMIT) as u16), value);
        Ok(())
    }

    fn pattern(&mut self, pattern: &'a Pattern, trial: Trial, attempt: &mut Attempt<'a>) -> Result<()> {
        self.located(pattern.at, |this| descend(|| this.pattern_kind(pattern, trial, attempt)))
    }

    fn pattern_kind(&mut self, pattern: &'a Pattern, trial: Trial, attempt: &mut Attempt<'a>) -> Result<()> {
        let Trial { subject, fail, .. } = trial;
        match &pattern.kind {
            PatternKind::MatchValue { value } => {
                if !self.is_pattern_value(value) {
                    return syntax_error("patterns may only match literals and attribute lookups", self.at);
                }
                self.operand(value)
                    .map(|value| self.branch_on_comparison(Comparison::Eq, subject.into(), value, false, fail))
            }
            PatternKind::MatchSingleton { value } => {
                self.branch_on_constant(subject, Comparison::Is, value.clone(), false, fail);
                Ok(())
            }
            PatternKind::MatchAs { pattern: None, name } if !trial.may_be_irrefutable => {
                let what = name.as_ref().map_or("wildcard".into(), |name| format!("name capture '{name}'"));
                syntax_error(format!("{what} makes remaining patterns unreachable"), self.at)
            }
            PatternKind::MatchAs { pattern: Some(inner), .. } => {
                self.pattern(inner, trial, attempt).and_then(|()| self.capture(pattern, subject, attempt))
            }
            PatternKind::MatchAs { .. } | PatternKind::MatchStar { .. } => self.capture(pattern, subject, attempt),
            PatternKind::MatchOr { patterns } => self.alternatives(patterns, trial, attempt),
            PatternKind::MatchSequence { patterns } => self.sequence_pattern(patterns, trial, attempt),
            PatternKind::MatchMapping { keys, patterns, rest } => {
                let keys = self.mapping_pattern(keys, patterns, trial, attempt)?;
                if rest.is_some() {
                    self.intrinsic(Intrinsic::MappingRest, keys.start, keys);
                }
                self.capture(pattern, keys.start, attempt)
            }
            PatternKind::MatchClass { cls, patterns, kwd_attrs, kwd_patterns } => {
                for (index, (name, pattern)) in kwd_attrs.iter().zip(kwd_patterns).enumerate() {
                    if kwd_attrs[..index].contains(name) {
                        return syntax_error(format!("attribute name repeated in class pattern: {name}"), pattern.at);
                    }
                }
                let mark = self.push_copy(subject).index();
                self.push(cls)?;
                self.push_constant(Constant::Int(patterns.len() as i64));
                self.push_constant(Constant::Tuple(kwd_attrs.iter().map(|name| text(name)).collect()));
                let values = self.reduce(Intrinsic::MatchClass, mark);
                self.branch_if_none(values, fail);
                self.subpatterns(values, &patterns.iter().chain(kwd_patterns).collect::<Vec<_>>(), fail, attempt)
            }
        }
    }

    fn is_pattern_value(&self, value: &Expr) -> bool {
        match value.kind {
            ExprKind::Attribute { .. } => true,
            ExprKind::JoinedStr { .. } => false,
            _ => self.fold(value).is_some(),
        }
    }

    fn alternatives(&mut self, patterns: &'a [Pattern], trial: Trial, attempt: &mut Attempt<'a>) -> Result<()> {
        let (matched, before) = (self.label(), attempt.captured.len());
        let mut expected = None;
        for (index, pattern) in patterns.iter().enumerate() {
            let (fail, may_be_irrefutable) = (self.label(), trial.may_be_irrefutable && index + 1 == patterns.len());
            attempt.captured.truncate(before);
            self.pattern(pattern, Trial { fail, may_be_irrefutable, ..trial }, attempt)?;
            let mut names = attempt.captured[before..].to_vec();
            names.sort_unstable();
            if *expected.get_or_insert_with(|| names.clone()) != names {
                return syntax_error("alternative patterns bind different names", self.at);
            }
            self.jump(matched);
            self.place(fail);
        }
        self.jump(trial.fail);
        self.place(matched);
        Ok(())
    }

    /// Unpacks `values` and matches each against its pattern.
    fn subpatterns(
        &mut self,
        values: Reg,
        patterns: &[&'a Pattern],
        fail: Label,
        attempt: &mut Attempt<'a>,
    ) -> Result<()> {
        if patterns.iter().all(|pattern| is_wildcard(pattern)) {
            return Ok(());
        }
        let (src, targets) = (values.into(), self.temps(patterns.len()));
        self.emit(match patterns.iter().position(|pattern| matches!(pattern.kind, PatternKind::MatchStar { .. })) {
            Some(star) => Instr::UnpackStarred { src, targets, star: star as u16 },
            None => Instr::Unpack { src, targets },
        });
        let mut parts = patterns.iter().zip(targets.regs());
        parts.try_for_each(|(pattern, subject)| {
            self.pattern(pattern, Trial { subject, fail, may_be_irrefutable: true }, attempt)
        })
    }

    /// Fails unless the subject is of the right kind, and its length compares as `op` with `length`.
    fn check_shape(&mut self, kind: Intrinsic, op: Comparison, length: usize, Trial { subject, fail, .. }: Trial) {
        self.scoped(|this| {
            let answer = this.temp();
            this.intrinsic(kind, answer, subject);
            this.emit(Instr::Branch { when: false, condition: answer.into(), target: fail });
            if op == Comparison::Eq || length > 0 {
                this.intrinsic(Intrinsic::Length, answer, subject);
                this.branch_on_constant(answer, op, Constant::Int(length as i64), false, fail);
            }
        });
    }

    fn sequence_pattern(&mut self, patterns: &'a [Pattern], trial: Trial, attempt: &mut Attempt<'a>) -> Result<()> {
        let is_star = |pattern: &Pattern| matches!(pattern.kind, PatternKind::MatchStar { .. });
        let star = patterns.iter().position(is_star);
        if star != patterns.iter().rposition(is_star) {
            return syntax_error("multiple starred names in sequence pattern", self.at);
        }
        let op = if star.is_some() { Comparison::GtE } else { Comparison::Eq };
        self.check_shape(Intrinsic::IsSequence, op, patterns.len() - usize::from(star.is_some()), trial);
        let Some(star) = star.filter(|&star| is_wildcard(&patterns[star])) else {
            return self.subpatterns(trial.subject, &patterns.iter().collect::<Vec<_>>(), trial.fail, attempt);
        };
        // With `*_` the items are indexed, since the sequence may be far too long to walk.
        for (index, pattern) in patterns.iter().enumerate().filter(|(_, pattern)| !is_wildcard(pattern)) {
            self.scoped(|this| {
                let dst = this.temp();
                if index < star {
                    this.load_constant(dst, Constant::Int(index as i64));
                } else {
                    this.intrinsic(Intrinsic::Length, dst, trial.subject);
                    let right = this.constant(Constant::Int((patterns.len() - index) as i64));
                    this.emit(Instr::Binary { op: BinaryOp::Sub, dst, left: dst.into(), right, in_place: false });
                }
                this.emit(Instr::GetItem { dst, object: trial.subject.into(), key: dst.into() });
                this.pattern(pattern, Trial { subject: dst, may_be_irrefutable: true, ..trial }, attempt)
            })?;
        }
        Ok(())
    }

    /// Returns two temporaries that hold the subject and the tuple of keys.
    fn mapping_pattern(
        &mut self,
        keys: &'a [Expr],
        patterns: &'a [Pattern],
        trial: Trial,
        attempt: &mut Attempt<'a>,
    ) -> Result<Span> {
        let mut seen = rustc_hash::FxHashSet::default();
        for key in keys {
            if !self.is_pattern_value(key) {
                return syntax_error("mapping pattern keys may only match literals and attribute lookups", self.at);
            }
            if let Some(constant) = self.fold(key).filter(|constant| !seen.insert(fold::identity_as_key(constant))) {
                return syntax_error(format!("mapping pattern checks duplicate key ({constant})"), self.at);
            }
        }
        self.check_shape(Intrinsic::IsMapping, Comparison::GtE, keys.len(), trial);
        let arguments = Span::new(self.push_copy(trial.subject), 2);
        self.push_tuple(keys)?;
        if !keys.is_empty() {
            let values = self.temp();
            self.intrinsic(Intrinsic::MatchKeys, values, arguments);
            self.branch_if_none(values, trial.fail);
            self.subpatterns(values, &patterns.iter().collect::<Vec<_>>(), trial.fail, attempt)?;
        }
        Ok(arguments)
    }
}
