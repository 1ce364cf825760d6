use super::*;
use crate::Ground;

fn splitters(spans: &[(u32, u32)]) -> Splits {
    Splits::Splitters(spans.iter().map(|&(start, end)| Span(start, end)).collect())
}

/// 0 → 1 → 2 → 3, which is the goal.
fn path(order: &[u32], spans: &[(u32, u32)]) -> Case {
    let rates = chain(Kind::Ctmc, 4, &[("goal", &[3])], &[(0, 1, "1"), (1, 2, "1"), (2, 3, "1")]);
    Case::minimal(rates, STRONG, order, splitters(spans))
}

fn not_separated(left: u32, right: u32) -> Result<(), Rejection> {
    Err(Rejection::NotSeparated { left: StateId(left), right: StateId(right) })
}

const ORDER: &[u32] = &[0, 1, 2, 3];
const SPANS: &[(u32, u32)] = &[(3, 4), (2, 3)];

#[test]
fn accepts_forced_splits() {
    assert!(path(ORDER, SPANS).proved().unwrap().contains("is the coarsest strong-bisim"));
}

#[test]
fn rejects_an_order_that_misses_or_repeats_a_block() {
    for order in [&[0, 1, 2][..], &[0, 1, 2, 2], &[0, 1, 2, 4], &[0, 1, 2, 3, 3]] {
        assert_eq!(path(order, SPANS).verdict(), Err(Rejection::NotAnOrder { blocks: 4 }));
    }
}

#[test]
fn rejects_splits_of_the_other_kind() {
    let mut case = path(ORDER, SPANS);
    case.evidence.splits = Splits::Exits { routes: Vec::new(), steps: Vec::new() };
    assert_eq!(case.verdict(), Err(Rejection::WrongKindOfSplits));
    assert_eq!(
        Case::minimal(fair_coins(), WEAK, ORDER, splitters(&[])).verdict(),
        Err(Rejection::WrongKindOfSplits)
    );
}

#[test]
fn rejects_twins_that_another_label_stands_between() {
    let twins = chain(Kind::Ctmc, 3, &[("goal", &[1])], &[]);
    assert_eq!(
        Case::minimal(twins, STRONG, &[0, 1, 2], splitters(&[])).verdict(),
        Err(Rejection::ScatteredClass { block: BlockId(2) })
    );
}

#[test]
fn rejects_a_splitter_that_is_not_yet_set_apart() {
    for (start, end) in [(2, 3), (0, 2), (3, 3), (4, 3), (3, 5)] {
        assert_eq!(
            path(ORDER, &[(start, end)]).verdict(),
            Err(Rejection::UnprovenSpan { step: 0, span: Span(start, end) })
        );
    }
}

#[test]
fn rejects_twins_that_another_weight_stands_between() {
    let twins = chain(Kind::Ctmc, 4, &[("goal", &[3])], &[(0, 3, "2"), (1, 3, "1"), (2, 3, "2")]);
    let falling = Rejection::FallingWeight { step: 0, left: BlockId(0), right: BlockId(1) };
    assert_eq!(Case::minimal(twins, STRONG, ORDER, splitters(&[(3, 4)])).verdict(), Err(falling));
}

#[test]
fn rejects_missing_splits_and_equal_weights() {
    assert_eq!(path(ORDER, &SPANS[..1]).verdict(), not_separated(0, 1));
    let twins = chain(
        Kind::Ctmc,
        4,
        &[("goal", &[2, 3]), ("x", &[3])],
        &[(0, 2, "1"), (0, 3, "2"), (1, 2, "2"), (1, 3, "1")],
    );
    assert_eq!(
        Case::minimal(twins, STRONG, ORDER, splitters(&[(2, 4)])).verdict(),
        not_separated(0, 1)
    );
}

#[test]
fn weights_do_not_carry_over_between_splitters_or_actions() {
    let rates =
        chain(Kind::Ctmc, 3, &[("goal", &[2])], &[(0, 2, "1 a"), (1, 2, "1 a"), (1, 2, "1 b")]);
    assert_eq!(Case::minimal(rates, STRONG, &[0, 1, 2], splitters(&[(2, 3)])).verdict(), Ok(()));
    let rates = chain(Kind::Ctmc, 3, &[("goal", &[2])], &[(0, 2, "1 b"), (1, 2, "1 a")]);
    assert_eq!(
        Case::minimal(rates, STRONG, &[0, 1, 2], splitters(&[(2, 3), (2, 3)])).verdict(),
        Ok(())
    );
}

#[test]
fn a_weak_splitter_sees_what_leaves_it_and_nothing_inside() {
    let case = |relation, out| {
        let rates =
            chain(Kind::Ctmc, 3, &[("goal", &[2])], &[(0, 2, "1"), (1, 0, "5"), (1, 2, out)]);
        Case::minimal(rates, relation, &[0, 1, 2], splitters(&[(0, 2)])).verdict()
    };
    assert_eq!(case(STRONG, "1"), Ok(()));
    assert_eq!(case(WEAK, "1"), not_separated(0, 1));
    assert_eq!(case(WEAK, "2"), Ok(()));
}

#[test]
fn work_beyond_the_limit_is_refused() {
    let case = path(ORDER, SPANS);
    let partition =
        Partition::check(&case.chains[0], &case.claim.keep, &case.claim.blocks).unwrap();
    let lumped = Lumped::check(&partition, Variant::Strong, &[1u64], &1).unwrap();
    let layout = layout::Layout::check(&lumped, &case.evidence.order).unwrap();
    assert_eq!(layout.charge(999_999_998), Ok(()));
    assert_eq!(layout.charge(0), Ok(()));
    let refusal = layout.charge(0).unwrap_err();
    assert_eq!(
        (refusal.ground(), refusal),
        (Ground::Limit, Rejection::TooMuchWork { steps: 1_000_000_000 })
    );
}
