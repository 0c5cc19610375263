//! Checks that every value is defined wherever it is used, and that jumps match their targets.

use super::cfg::Cfg;
use super::{End, Graph, Id};

impl Graph {
    /// For a graph whose side traces are branches. The error describes the first fault.
    pub fn verify(&self) -> Result<(), String> {
        let cfg = Cfg::of(self);
        let mut homes = vec![None; self.insts.len()];
        for &block in &cfg.order {
            self[block].params.iter().for_each(|param| homes[param.index()] = Some(block));
            let check = |homes: &[Option<_>], ids: &[Id]| {
                let is_available = |id: Id| {
                    self.bits(id).is_some() || homes[id.index()].is_some_and(|home| cfg.dominates(home, block))
                };
                ids.iter()
                    .find(|&&id| !is_available(id))
                    .map_or(Ok(()), |id| Err(format!("{id:?} is not available in {block:?}")))
            };
            for &id in &self[block].insts {
                check(&homes, &self[id].args)?;
                self[id].exit.map_or(Ok(()), |exit| check(&homes, self.exit_values(exit)))?;
                homes[id.index()] = Some(block);
            }
            match &self[block].end {
                End::Open => return Err(format!("{block:?} has no end")),
                End::Jump(target, args) => {
                    let types = |ids: &[Id]| ids.iter().map(|&id| self[id].ty).collect::<Vec<_>>();
                    if types(args) != types(&self[*target].params) {
                        return Err(format!("the jump from {block:?} does not match {target:?}"));
                    }
                    check(&homes, args)?;
                }
                End::Branch(value, _) | End::Return(value) => check(&homes, &[*value])?,
                End::Leave(exit) => check(&homes, self.exit_values(*exit))?,
            }
        }
        Ok(())
    }
}
