//! What every family promises, and what some of them are for.

use std::collections::BTreeSet;

use markcert_certs::{Chain, Keep, Kind, Rational, Relation, StateId};
use markcert_generators::{Family, Planted, Shape, Weights, draw, excerpt, mutate, random_chain};

fn named(name: &str) -> &'static Family {
    Family::named(name).unwrap()
}

fn block_count(chain: &Chain, relation: Relation) -> usize {
    Planted::solve(chain.clone(), relation, Keep::everything([chain])).core.state_count()
}

fn reachable_count(chain: &Chain) -> usize {
    let mut waiting: Vec<StateId> = chain.initial().iter().map(|(state, _)| state).collect();
    let mut reached = BTreeSet::from_iter(waiting.clone());
    while let Some(state) = waiting.pop() {
        waiting.extend(chain.row(state).map(|step| step.target).filter(|&t| reached.insert(t)));
    }
    reached.len()
}

#[test]
fn every_family_makes_exactly_the_size_and_kind_asked_for() {
    for family in Family::all() {
        for states in (1..=10).chain([17, 70]) {
            for (&kind, seed) in family.kinds().iter().zip(states as u64 * 3..) {
                let style = Weights::ALL[(states + seed as usize / 2) % Weights::ALL.len()];
                let made = family.generate_with(states, seed, Some(kind), Some(style));
                let wanted = states.max(family.least_states());
                assert_eq!(made.chain.state_count(), wanted, "{}", family.name());
                assert_eq!((made.chain.kind(), made.relation), (kind, family.relation()));
            }
        }
    }
}

#[test]
fn the_seed_decides_the_chain() {
    for family in Family::all() {
        assert_eq!(family.generate(40, 7), family.generate(40, 7));
        let first = family.generate(40, 0).chain;
        assert!((1..6).any(|seed| family.generate(40, seed).chain != first), "{}", family.name());
    }
}

#[test]
fn planted_bisimulations_are_those_of_the_whole_chain() {
    let bisimulations = [Relation::StrongBisim, Relation::WeakBisim];
    for family in Family::all().iter().filter(|family| bisimulations.contains(&family.relation())) {
        for (&kind, seed) in family.kinds().iter().cycle().zip(0..12) {
            let made = family.generate_with(5 + 3 * seed as usize, seed, Some(kind), None);
            let Some(blocks) = made.blocks else { continue };
            let solved = Planted::solve(made.chain, made.relation, made.keep);
            assert!(solved.has_partition(&blocks), "{} with seed {seed}", family.name());
        }
    }
}

#[test]
fn large_chains_are_mostly_reachable() {
    for family in Family::all() {
        let reached: usize =
            (0..4).map(|seed| reachable_count(&family.generate(1000, seed).chain)).sum();
        let is_acyclic = family.name() == "early-deadlock";
        assert!(reached > 3600 || is_acyclic, "{} reaches {reached} of 4000", family.name());
    }
}

#[test]
fn near_misses_keep_their_rivals_apart_and_equal_sums_do_not() {
    for (name, blocks) in [
        ("near-weight", 5),
        ("near-label", 5),
        ("near-loop", 5),
        ("close-triple", 6),
        ("magnified-loop", 5),
        ("reward-twins", 4),
        ("sure-and-hopeless", 6),
        ("exit-rates", 5),
        ("near-deep", 30),
        ("near-row", 30),
        ("late-split", 30),
        ("long-path", 30),
        ("tenths", 4),
        ("mixed-magnitudes", 3),
    ] {
        for seed in 0..20 {
            let chain = named(name).generate(30, seed).chain;
            assert_eq!(block_count(&chain, Relation::StrongBisim), blocks, "{name}, seed {seed}");
        }
    }
}

#[test]
fn inner_steps_are_seen_only_by_the_strong_relation() {
    for seed in 0..20 {
        let chain = named("inner-rates").generate(20, seed).chain;
        assert_eq!(block_count(&chain, Relation::WeakBisim), 3);
        assert!(block_count(&chain, Relation::StrongBisim) > 3);
    }
}

#[test]
fn the_poisson_family_hits_both_sides_of_400() {
    let jumps: BTreeSet<Rational> = (0..100)
        .map(|seed| named("poisson-edges").generate(3, seed))
        .map(|made| made.chain.row_sum(StateId(0)) * made.horizon.unwrap() * Rational::from(10))
        .collect();
    assert!([3999, 4000, 4001].iter().all(|&tenths| jumps.contains(&Rational::from(tenths))));
}

#[test]
fn drawing_stays_within_the_shape() {
    let shape = Shape::new(3..=8).kinds(&[Kind::Ctmc, Kind::Dtmc]).deadlocks(false).decimals(true);
    let power = Rational::from(10).pow(60);
    for seed in 0..1500 {
        let chain = draw(&shape, seed).chain;
        assert!((3..=8).contains(&chain.state_count()) && chain.kind() != Kind::Fps);
        assert!(chain.states().all(|state| chain.row(state).len() > 0));
        assert!(chain.rewards().is_empty() && chain.action_names().len() == 1);
        assert_eq!(chain.initial().iter().len(), 1);
        assert!(chain.weights().iter().all(|weight| (weight * &power).is_int()));
    }
}

#[test]
fn drawing_reaches_every_family() {
    let shape = Shape::new(1..=12).rewards(1).actions(1).distributions(true);
    let seen: BTreeSet<_> = (0..3000).map(|seed| draw(&shape, seed).family).collect();
    for family in Family::all() {
        assert!(seen.contains(family.name()), "{}", family.name());
    }
}

#[test]
fn mutants_and_excerpts_are_chains_like_their_model() {
    let shape = Shape::new(8..=20).rewards(1).actions(1).deadlocks(false);
    let mut changed = 0;
    for seed in 0..300 {
        let model = random_chain(&shape, seed);
        let (mutant, part) = (mutate(&model, seed), excerpt(&model, 5, seed));
        changed += usize::from(mutant != model);
        assert_eq!(mutant.state_count(), model.state_count());
        assert!(part.state_count() <= 5 && reachable_count(&part) == part.state_count());
        for chain in [mutant, part] {
            assert_eq!(chain.kind(), model.kind());
            assert_eq!(Keep::everything([&chain]), Keep::everything([&model]));
            assert!(chain.states().all(|state| chain.row(state).len() > 0));
        }
    }
    assert!(changed > 270, "{changed} of 300");
}
