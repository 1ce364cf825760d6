//! Two chains side by side, which is where they are compared.

use std::collections::BTreeMap;

use super::{Chain, ChainBuilder, ChainError, Kind, Reward, StateId, StateVector, Transition};

impl Chain {
    /// The states of `self` and then those of `other`, with the initial distribution of `self`.
    ///
    /// Labels, rewards and actions are matched by name. One that a side lacks is absent or zero there.
    pub fn disjoint_union(&self, other: &Chain) -> Result<Chain, ChainError> {
        let kind = match (self.kind, other.kind) {
            (left, right) if left == right => left,
            (left, right) if left.is_discrete() && right.is_discrete() => Kind::Fps,
            (left, right) => return Err(ChainError::MixedKinds { left, right }),
        };
        let mut builder = ChainBuilder::new(kind);
        let mut rewards = BTreeMap::<&str, [Vec<_>; 2]>::new();
        for (chain, offset) in [(self, 0), (other, self.state_count() as u32)] {
            let moved = move |state: StateId| StateId(state.0 + offset);
            let weights: Vec<_> = chain.weights.iter().map(|w| builder.intern_weight(w)).collect();
            let actions: Vec<_> =
                chain.action_names.iter().map(|a| builder.intern_action(a)).collect();
            for state in chain.states() {
                for step in chain.row(state) {
                    let (action, weight) =
                        (actions[step.action.index()], weights[step.weight.index()]);
                    builder.push(
                        moved(state),
                        Transition { target: moved(step.target), action, weight },
                    );
                }
            }
            for (name, states) in chain.labels() {
                builder.label(name, states.iter().copied().map(moved));
            }
            for reward in &chain.rewards {
                let parts = rewards.entry(&reward.name).or_default();
                for (part, values) in parts.iter_mut().zip([&reward.state, &reward.transition]) {
                    part.extend(values.iter().map(|(state, value)| (moved(state), value)));
                }
            }
        }
        for (name, parts) in rewards {
            let [state, transition] = parts.map(StateVector::from_iter);
            builder.reward(Reward { name: name.to_owned(), state, transition });
        }
        builder.initial(self.initial.clone());
        builder.finish(self.state_count() + other.state_count())
    }
}
