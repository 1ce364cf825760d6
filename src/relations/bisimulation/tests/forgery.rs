//! Every false certificate is rejected, and for the reason that makes it false.

use markcert_certs::bisimulation::{Cut, ExitSplit, Rejection, Span, Splits};
use markcert_certs::{ActionId, DecodeError, Encoding, Route};
use proptest::sample::Index;

use super::*;

fn rejection(certificate: &Certificate) -> Option<Rejection> {
    markcert_certs::verify(certificate, Route::Witnesses).err().map(|rejection| match rejection {
        markcert_certs::Rejection::Bisimulation(rejection) => rejection,
        other => panic!("{other}"),
    })
}

fn claiming(
    chain: &Chain,
    relation: Relation,
    keep: &Keep,
    found: (Vec<BlockId>, Evidence),
) -> Certificate {
    certificate(vec![Arc::new(chain.clone())], relation, Subject::Partition, keep, found)
}

fn breaks_soundness(rejection: &Rejection) -> bool {
    matches!(
        rejection,
        Rejection::UnequalObservation { .. }
            | Rejection::UnequalWeight { .. }
            | Rejection::Trapped { .. }
    )
}

fn breaks_coarsest(rejection: &Rejection) -> bool {
    rejection.to_string().starts_with("coarsest:")
}

/// The chain with one weight lowered by a relative 1e-30.
fn nudged(chain: &Chain, which: Index) -> Chain {
    let mut builder =
        ChainBuilder::new(if chain.kind().is_discrete() { Kind::Fps } else { Kind::Ctmc });
    let steps = chain.states().flat_map(|state| chain.row(state).map(move |step| (state, step)));
    for (at, (state, step)) in steps.enumerate() {
        let factor = if at == which.index(chain.transition_count()) {
            Rational::ONE - number("1e-30")
        } else {
            Rational::ONE
        };
        builder.add_named(
            state,
            step.target,
            &(chain.weight(step.weight) * factor),
            chain.action_name(step.action),
        );
    }
    chain.labels().for_each(|(name, states)| builder.label(name, states.iter().copied()));
    chain.rewards().iter().for_each(|reward| builder.reward(reward.clone()));
    builder.initial(chain.initial().clone());
    builder.finish(chain.state_count()).unwrap()
}

/// Evidence that a forger might try on `count` blocks: true evidence with a block put in and numbers changed.
fn tampered(mut evidence: Evidence, count: usize, dice: &[Index]) -> Evidence {
    let mut dice = dice.iter().cycle();
    let mut roll = |bound: usize| dice.next().unwrap().index(bound) as u32;
    let at = roll(count);
    evidence.order.insert(at as usize, BlockId(count as u32 - 1));
    let shift = |position: &mut u32| *position += u32::from(*position > at);
    let mut span = || {
        let start = roll(count);
        Span(start, start + 1 + roll(count - start as usize))
    };
    match &mut evidence.splits {
        Splits::Splitters(spans) => {
            spans.iter_mut().flat_map(|Span(start, end)| [start, end]).for_each(shift);
            spans.push(span());
        }
        Splits::Exits { steps, routes } => {
            for ExitSplit { sources, targets, cuts, .. } in steps.iter_mut() {
                let ends = [&mut sources.0, &mut sources.1, &mut targets.0, &mut targets.1];
                ends.into_iter().chain(cuts.iter_mut().map(|cut| &mut cut.at)).for_each(shift);
            }
            let cuts = vec![Cut { at: at + 1, routes: Vec::new() }];
            steps.push(ExitSplit {
                sources: Span(0, count as u32),
                targets: span(),
                action: ActionId::NONE,
                cuts,
            });
            routes
                .extend((roll(2) == 0).then(|| (BlockId(count as u32 - 1), BlockId(roll(count)))));
        }
        _ => unreachable!(),
    }
    evidence
}

proptest! {
    #![proptest_config(config(500))]

    #[test]
    fn moving_a_state_or_merging_blocks_is_rejected((chain, relation, keep) in cases(), from: Index, to: Index, merges: bool) {
        let (blocks, evidence) = coarsest(&chain, relation, &keep).unwrap();
        let (from, to) = (from.index(blocks.len()), *to.get(&blocks));
        let moves = |state: usize| state == from || merges && blocks[state] == blocks[from];
        let forged = naive::numbered((0..blocks.len()).map(|state| if moves(state) { to } else { blocks[state] }));
        let found = rejection(&claiming(&chain, relation, &keep, (forged, evidence)));
        prop_assert_eq!(found.as_ref().map(breaks_soundness), (blocks[from] != to).then_some(true), "{:?}", found);
    }

    #[test]
    fn splitting_a_block_is_rejected_whatever_the_evidence((chain, relation, keep) in cases(), which: Index, dice: [Index; 7]) {
        let (mut blocks, evidence) = coarsest(&chain, relation, &keep).unwrap();
        let (state, count) = (which.index(blocks.len()), block_count(&blocks) + 1);
        if blocks.iter().filter(|&&block| block == blocks[state]).count() > 1 {
            blocks[state] = BlockId(count as u32 - 1);
            let is_sound = naive::is_bisimulation(&chain, relation, &keep, &blocks);
            let found = rejection(&claiming(&chain, relation, &keep, (blocks, tampered(evidence, count, &dice)))).unwrap();
            prop_assert!(if is_sound { breaks_coarsest(&found) } else { breaks_soundness(&found) }, "{}", found);
        }
    }

    /// The likeliest forgery: real evidence, of a chain that differs in one weight.
    #[test]
    fn a_weight_changed_by_1e_minus_30_is_noticed((chain, relation, keep) in cases(), which: Index) {
        if chain.transition_count() > 0 {
            let other = nudged(&chain, which);
            for (honest, forged) in [(&chain, &other), (&other, &chain)] {
                let (blocks, evidence) = coarsest(honest, relation, &keep).unwrap();
                let is_sound = naive::is_bisimulation(forged, relation, &keep, &blocks);
                let is_true = blocks == naive::coarsest(forged, relation, &keep);
                match rejection(&claiming(forged, relation, &keep, (blocks, evidence))) {
                    None => prop_assert!(is_true),
                    Some(found) => prop_assert!(if is_sound { breaks_coarsest(&found) } else { breaks_soundness(&found) }, "{}", found),
                }
            }
        }
    }

    #[test]
    fn a_changed_quotient_is_rejected((chain, relation, keep) in cases(), which: Index) {
        let mut certificate = verified_reduction(&chain, relation, &keep).certificate;
        if chain.kind() != Kind::Dtmc && certificate.chains[1].transition_count() > 0 {
            certificate.chains[1] = Arc::new(nudged(&certificate.chains[1], which));
            let is_weight = matches!(rejection(&certificate), Some(Rejection::QuotientWeight { .. }));
            prop_assert!(is_weight);
        }
    }

    #[test]
    fn dropping_the_last_split_is_rejected((chain, relation, keep) in cases()) {
        let (blocks, mut evidence) = coarsest(&chain, relation, &keep).unwrap();
        let dropped = match &mut evidence.splits {
            Splits::Splitters(spans) => spans.pop().is_some(),
            Splits::Exits { steps, .. } => steps.pop().is_some(),
            _ => unreachable!(),
        };
        let found = rejection(&claiming(&chain, relation, &keep, (blocks, evidence)));
        prop_assert_eq!(found.map(|found| matches!(found, Rejection::NotSeparated { .. })), dropped.then_some(true));
    }

    #[test]
    fn files_round_trip_and_are_refused_when_cut_short((chain, relation, keep) in cases(), end: Index) {
        let certificate = verified_reduction(&chain, relation, &keep).certificate;
        for encoding in [Encoding::Json, Encoding::Bincode] {
            let mut bytes = Vec::new();
            certificate.encode(encoding, &mut bytes).unwrap();
            prop_assert_eq!(&Certificate::decode(&bytes).unwrap(), &certificate);
            // Past the magic bytes, and before the final newline.
            let cut = Certificate::decode(&bytes[..10 + end.index(bytes.len() - 11)]);
            prop_assert!(matches!(cut, Err(DecodeError::CutShort)), "{:?}", cut);
        }
    }
}
