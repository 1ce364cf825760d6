//! The embedded and the uniformised chain of a CTMC (spectrum paper, Definitions 4 and 5).
//!
//! Both keep the states, labels, actions and initial distribution.

use markcert_certs::{Chain, ChainBuilder, Kind, Rational, Reward, StateId, StateVector};

use crate::{Error, Result};

/// The DTMC of the jumps. An empty row stays empty. A state reward becomes what one visit is
/// expected to earn, so the expected reward until a goal is the same.
pub(crate) fn embed(chain: &Chain) -> Result<Chain> {
    let exit_rates = exit_rates(chain, "embedded")?;
    let stay = |state: StateId| match &exit_rates[state.index()] {
        rate if rate.is_zero() => Rational::ONE,
        rate => Rational::ONE / rate,
    };
    let mut builder = copy(chain, Kind::Dtmc, stay);
    for reward in chain.rewards() {
        builder.reward(Reward { state: scaled(&reward.state, stay), ..reward.clone() });
    }
    builder.finish(chain.state_count()).map_err(Error::new)
}

/// The CTMC in which unnamed self-loops bring every exit rate to `rate`, by default the greatest
/// one. The added loops earn nothing.
pub(crate) fn uniformise(chain: &Chain, rate: Option<&Rational>) -> Result<Chain> {
    let exit_rates = exit_rates(chain, "uniformised")?;
    let greatest = exit_rates.iter().max().expect("a chain has a state");
    let rate = rate.unwrap_or(greatest);
    if rate < greatest {
        return Err(Error::new(format!(
            "the uniformisation rate {rate} is below the greatest exit rate, {greatest}"
        )));
    }
    let mut builder = copy(chain, Kind::Ctmc, |_| Rational::ONE);
    for (state, exit_rate) in chain.states().zip(&exit_rates) {
        builder.add(state, state, &(rate - exit_rate));
    }
    let real_share = |state: StateId| match &exit_rates[state.index()] {
        exit_rate if exit_rate == rate => Rational::ONE,
        exit_rate => exit_rate / rate,
    };
    for reward in chain.rewards() {
        builder.reward(Reward {
            transition: scaled(&reward.transition, real_share),
            ..reward.clone()
        });
    }
    builder.finish(chain.state_count()).map_err(Error::new)
}

fn exit_rates(chain: &Chain, purpose: &str) -> Result<Vec<Rational>> {
    if chain.kind().is_discrete() {
        let kind = chain.kind();
        return Err(Error::new(format!(
            "only a ctmc can be {purpose}, and this chain's type is {kind}"
        )));
    }
    Ok(chain.states().map(|state| chain.row_sum(state)).collect())
}

/// Everything but the rewards, with each row multiplied by its factor.
fn copy(chain: &Chain, kind: Kind, factor: impl Fn(StateId) -> Rational) -> ChainBuilder {
    let mut builder = ChainBuilder::new(kind);
    for state in chain.states() {
        let factor = factor(state);
        for step in chain.row(state) {
            let weight = chain.weight(step.weight) * &factor;
            builder.add_named(state, step.target, &weight, chain.action_name(step.action));
        }
    }
    chain.labels().for_each(|(name, states)| builder.label(name, states.iter().copied()));
    builder.initial(chain.initial().clone());
    builder
}

fn scaled(values: &StateVector, factor: impl Fn(StateId) -> Rational) -> StateVector {
    values.iter().map(|(state, value)| (state, value * factor(state))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{chain, number};

    fn rewarded(kind: Kind, steps: &[(u32, u32, &str)], [stay, jump]: [&str; 2]) -> Chain {
        let mut chain = chain(kind, 2, &[("goal", &[1])], steps);
        let [state, transition] =
            [stay, jump].map(|text| [(StateId(0), number(text))].into_iter().collect());
        chain.add_reward(Reward { name: "cost".into(), state, transition }).unwrap();
        chain
    }

    fn original() -> Chain {
        rewarded(Kind::Ctmc, &[(0, 0, "1"), (0, 1, "3 go")], ["2", "5"])
    }

    #[test]
    fn embedding_keeps_empty_rows_and_the_reward_of_a_visit() {
        let expected = rewarded(Kind::Dtmc, &[(0, 0, "1/4"), (0, 1, "3/4 go")], ["1/2", "5"]);
        assert_eq!(embed(&original()).unwrap(), expected);
    }

    #[test]
    fn uniformising_adds_loops_that_earn_nothing() {
        let least = rewarded(Kind::Ctmc, &[(0, 0, "1"), (0, 1, "3 go"), (1, 1, "4")], ["2", "5"]);
        assert_eq!(uniformise(&original(), None).unwrap(), least);
        let faster = rewarded(Kind::Ctmc, &[(0, 0, "7"), (0, 1, "3 go"), (1, 1, "10")], ["2", "2"]);
        assert_eq!(uniformise(&original(), Some(&number("10"))).unwrap(), faster);
    }

    #[test]
    fn refuses_a_low_rate_and_a_discrete_chain() {
        let low = uniformise(&original(), Some(&number("3"))).unwrap_err();
        assert_eq!(low.message(), "the uniformisation rate 3 is below the greatest exit rate, 4");
        let discrete = embed(&chain(Kind::Fps, 1, &[], &[])).unwrap_err();
        assert_eq!(discrete.message(), "only a ctmc can be embedded, and this chain's type is fps");
    }
}
