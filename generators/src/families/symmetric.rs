//! Interleaved copies of one small component, which lump to a count for each local state.
//!
//! The states beyond a power of the component's size form a ring of warm-up states, all alike, that
//! lead to the start. So the chain has any size, and still a short PRISM program.

use std::collections::BTreeMap;
use std::fmt::Write;

use markcert_certs::{BlockId, Chain, Kind, Rational, Relation};

use super::Generated;
use super::draft::{Draft, Pattern};
use crate::dice::Dice;
use crate::plant::keep_all;
use crate::weights::ratio;
use crate::{Planted, variants};

struct Product {
    locals: usize,
    copies: usize,
    /// For each local state, the chances to advance and to fall back to 0.
    moves: Vec<[Rational; 2]>,
    /// The goal is that so many copies are in the last local state.
    quorum: usize,
    warm_up: usize,
}

pub(super) fn symmetric(mut draft: Draft, count: usize) -> Generated {
    let sizes: &[usize] = match count {
        ..9 => &[2],
        9..4096 => &[2, 3, 3],
        _ => &[3],
    };
    let locals = *draft.dice.pick(sizes);
    let copies = count.ilog(locals) as usize;
    let product = Product {
        moves: (0..locals).map(|_| draft.shares()).collect(),
        quorum: draft.dice.within(1..=copies),
        warm_up: count - locals.pow(copies as u32),
        locals,
        copies,
    };
    let program = product.program(draft.kind, &draft.speed);
    let mut small = Draft::new(draft.kind, draft.style, Dice::new(0));
    small.speed = draft.speed.clone();
    let (counting, classes) = product.counting_chain(small);
    let keep = keep_all(&[&counting]);
    let solved = Planted::solve(counting, Relation::StrongBisim, keep);
    product.write(&mut draft);
    let (ordered, _, mut dice) = draft.finish();
    let variant = variants::shuffle(&ordered, dice.seed());
    let block = |state: usize| -> BlockId {
        let class = (state < product.size()).then(|| classes[&product.census(state)]);
        solved.blocks[class.unwrap_or(classes.len())]
    };
    let blocks = variant.origins.iter().map(|state| block(state.index())).collect();
    Generated { blocks: Some(blocks), program: Some(program), ..Generated::of(variant.chain) }
}

impl Product {
    fn size(&self) -> usize {
        self.locals.pow(self.copies as u32)
    }

    /// The place value and the local state of each copy.
    fn digits(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..self.copies).scan((1, state), |(place, rest), _| {
            let digit = (*place, *rest % self.locals);
            (*place, *rest) = (*place * self.locals, *rest / self.locals);
            Some(digit)
        })
    }

    /// How many copies are in each local state.
    fn census(&self, state: usize) -> [usize; 3] {
        let mut census = [0; 3];
        self.digits(state).for_each(|(_, local)| census[local] += 1);
        census
    }

    /// Where a local state moves, and with what chance.
    fn steps(&self, local: usize) -> Vec<(usize, Rational)> {
        let [advance, fall_back] = self.moves[local].clone();
        match local {
            0 => vec![(1, Rational::ONE)],
            _ if local + 1 == self.locals => vec![(0, advance), (local, fall_back)],
            _ => vec![(local + 1, advance), (0, fall_back)],
        }
    }

    fn is_goal(&self, census: [usize; 3]) -> bool {
        census[self.locals - 1] >= self.quorum
    }

    fn write(&self, draft: &mut Draft) {
        let steps: Vec<_> = (0..self.locals).map(|local| self.steps(local)).collect();
        let turn = ratio(1, self.copies);
        let weights = steps.iter().map(|steps| {
            steps.iter().map(|(_, chance)| draft.part(&(chance * &turn))).collect::<Vec<_>>()
        });
        let parts: Vec<Vec<Pattern>> = weights.collect();
        let (mut goals, mut safe) = (Vec::new(), Vec::new());
        for state in 0..self.size() {
            let census = self.census(state);
            goals.extend(self.is_goal(census).then_some(state));
            safe.extend((census[0] > 0).then_some(state));
            for (place, local) in self.digits(state) {
                for ((next, _), part) in steps[local].iter().zip(&parts[local]) {
                    draft.put(state, part, &[state - local * place + next * place]);
                }
            }
        }
        let half = ratio(1, 2);
        let halves = draft.pattern(&[&half, &half]);
        for step in 0..self.warm_up {
            draft.put(self.size() + step, &halves, &[self.size() + (step + 1) % self.warm_up, 0]);
        }
        draft.label("goal", goals);
        draft.label("safe", safe.into_iter().chain(self.size()..self.size() + self.warm_up));
        draft.start_in(&[if self.warm_up > 0 { self.size() } else { 0 }]);
    }

    /// One state for each census, and a last one for the warm-up if there is any.
    fn counting_chain(&self, mut draft: Draft) -> (Chain, BTreeMap<[usize; 3], usize>) {
        let most_third = if self.locals == 3 { self.copies } else { 0 };
        let censuses = (0..=most_third).flat_map(|third| {
            let rest = self.copies - third;
            (0..=rest).map(move |second| [rest - second, second, third])
        });
        let classes: BTreeMap<_, _> = censuses.zip(0..).collect();
        for (&census, &class) in &classes {
            for local in (0..self.locals).filter(|&local| census[local] > 0) {
                for (next, chance) in self.steps(local) {
                    let mut after = census;
                    after[local] -= 1;
                    after[next] += 1;
                    let part = draft.part(&(chance * ratio(census[local], self.copies)));
                    draft.put(class, &part, &[classes[&after]]);
                }
            }
            draft.label("goal", self.is_goal(census).then_some(class));
            draft.label("safe", (census[0] > 0).then_some(class));
        }
        if self.warm_up > 0 {
            draft.even(classes.len(), &[classes.len(), 0]);
            draft.label("safe", [classes.len()]);
        }
        (draft.finish().0, classes)
    }

    fn program(&self, kind: Kind, speed: &Rational) -> String {
        // PRISM itself picks one of the enabled commands of a DTMC at random.
        let factor =
            if kind == Kind::Ctmc { speed / Rational::from(self.copies) } else { Rational::ONE };
        let (ring, half) = (self.warm_up.max(1), speed * ratio(1, 2));
        let mut text = format!("{kind}\n\nmodule warm_up\n");
        let _ = writeln!(text, "  w : [0..{ring}] init {};", self.warm_up.min(1));
        let _ = writeln!(text, "  [] w>0 -> {half} : (w'=mod(w,{ring})+1) + {half} : (w'=0);");
        let _ =
            writeln!(text, "endmodule\n\nmodule copy1\n  x1 : [0..{}] init 0;", self.locals - 1);
        for local in 0..self.locals {
            let updates: Vec<_> = (self.steps(local).into_iter())
                .map(|(next, chance)| format!("{} : (x1'={next})", chance * &factor))
                .collect();
            let _ = writeln!(text, "  [] w=0 & x1={local} -> {};", updates.join(" + "));
        }
        text.push_str("endmodule\n\n");
        for copy in 2..=self.copies {
            let _ = writeln!(text, "module copy{copy} = copy1 [x1=x{copy}] endmodule");
        }
        let census = |local: usize| {
            let terms = (1..=self.copies).map(|copy| format!("(x{copy}={local} ? 1 : 0)"));
            terms.collect::<Vec<_>>().join(" + ")
        };
        let _ =
            writeln!(text, "\nlabel \"goal\" = {} >= {};", census(self.locals - 1), self.quorum);
        let _ = writeln!(text, "label \"safe\" = {} > 0;", census(0));
        text
    }
}
