//! The list of families.

use markcert_certs::{Kind, Relation};

use super::{Family, Hardness, Needs, Recipe};
use super::{lumping, numerical, planting, structured, symmetric};

const CTMC: &[Kind] = &[Kind::Ctmc];
const NOT_FPS: &[Kind] = &[Kind::Ctmc, Kind::Dtmc];

const fn family(name: &'static str, least: usize, recipe: Recipe, about: &'static str) -> Family {
    Family {
        name,
        about,
        least_states: least,
        most_states: 30_000_000,
        kinds: &[Kind::Ctmc, Kind::Dtmc, Kind::Fps],
        relation: Relation::StrongBisim,
        hardness: None,
        needs: Needs::Nothing,
        recipe,
    }
}

impl Family {
    const fn only(self, kinds: &'static [Kind]) -> Self {
        Self { kinds, ..self }
    }

    const fn up_to(self, most_states: usize) -> Self {
        Self { most_states, ..self }
    }

    const fn under(self, relation: Relation) -> Self {
        Self { relation, ..self }
    }

    const fn hard(self, hardness: Hardness) -> Self {
        Self { hardness: Some(hardness), ..self }
    }

    const fn needing(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }
}

#[rustfmt::skip]
pub(super) const FAMILIES: &[Family] = {
    use Hardness::{NearlyLumpable, Rare, Slow, Stiff};
    use Recipe::{Core, Scaled, Whole};
    use Relation::{Linear, StrongBisim, StrongSim, WeakBisim, WeakSim, Weighted};
    &[
        family("random", 1, Scaled(structured::sparse_random),
            "sparse random rows, with every state reachable"),
        family("planted-strong", 1, Whole(|d, n| planting::bisimulation(d, n, StrongBisim)),
            "a random core, expanded with unevenly split weights and shuffled"),
        family("planted-weak", 1, Whole(|d, n| planting::bisimulation(d, n, WeakBisim)),
            "the same with steps inside the blocks").under(WeakBisim),
        family("planted-weighted", 3, Whole(planting::weighted),
            "a weighted lumping that is no bisimulation").under(Weighted),
        family("planted-v", 3, Whole(planting::linear_v),
            "states that are mixtures of others").under(Linear),
        family("planted-w", 3, Whole(planting::linear_w),
            "states that are entered only in fixed proportions").under(Linear),
        family("planted-strong-sim", 3, Whole(planting::strong_simulation),
            "a choice between a chain and one that is faster or loses less").under(StrongSim),
        family("planted-weak-sim", 3, Whole(planting::weak_simulation),
            "the same with stutter steps").under(WeakSim),
        family("distinct-weights", 1, Scaled(structured::distinct_weights),
            "random rows in which hardly any two weights are equal").up_to(10_000_000),

        family("birth-death", 2, Scaled(structured::birth_death),
            "a population that grows and shrinks by one"),
        family("queue", 4, Scaled(structured::queue),
            "two bounded queues in series"),
        family("phase-type", 3, Scaled(structured::phase_type),
            "a mixture of Erlang and Coxian delays"),
        family("symmetric", 2, Whole(symmetric::symmetric),
            "interleaved copies of one component").only(NOT_FPS).up_to(5_000_000),
        family("long-path", 2, Scaled(structured::long_path),
            "one path, which takes a round of refinement for each state"),
        family("bottom-components", 3, Scaled(structured::bottom_components),
            "a transient ring that leaks into several closed ones"),

        family("near-weight", 5, Core(lumping::near_weight),
            "two states whose weights differ by about 1e-12").hard(NearlyLumpable),
        family("near-deep", 5, Scaled(structured::near_deep),
            "two long paths that differ by 1e-12 in their last states").hard(NearlyLumpable),
        family("near-label", 5, Core(lumping::near_label),
            "two states that differ in one of up to 67 labels"),
        family("near-row", 5, Scaled(lumping::near_row),
            "two wide rows that differ slightly, at any scale of rates").hard(NearlyLumpable),
        family("near-loop", 5, Core(lumping::near_loop),
            "two states that differ in a self-loop").hard(NearlyLumpable),
        family("near-weighted", 3, Whole(planting::near_weighted),
            "a planted weighted lumping with one slight change").under(Weighted),
        family("near-linear", 3, Whole(planting::near_linear),
            "a planted linear equivalence with one slight change").under(Linear),
        family("near-sim", 3, Whole(planting::near_simulation),
            "a planted simulation that one slight change has turned round").under(StrongSim),

        family("mixed-magnitudes", 6, Core(lumping::mixed_magnitudes),
            "equal sums of very different terms, in different orders").hard(Stiff),
        family("unlabelled", 3, Core(lumping::unlabelled),
            "no labels at all"),
        family("close-triple", 6, Core(lumping::close_triple),
            "a is close to b and b to c, but a is not close to c").hard(NearlyLumpable),
        family("magnified-loop", 5, Core(lumping::magnified_loop),
            "a tiny difference that a self-loop makes large").hard(NearlyLumpable),
        family("tenths", 6, Core(lumping::tenths),
            "0.1 + 0.2 against 0.3"),
        family("reward-twins", 4, Core(lumping::reward_twins),
            "two states that differ only in a reward").needing(Needs::Rewards),
        family("sure-and-hopeless", 6, Core(lumping::sure_and_hopeless),
            "distinct states that reach the goal surely, or never"),
        family("exit-rates", 5, Core(lumping::exit_rates),
            "equal jump probabilities at different exit rates").only(CTMC),
        family("inner-rates", 5, Core(lumping::inner_rates),
            "weakly bisimilar states with different rates inside their block")
            .under(WeakBisim),
        family("many-initial", 6, Core(lumping::many_initial),
            "many initial states, some of them equivalent").needing(Needs::Distributions),
        family("tiny-quotient", 2, Core(lumping::tiny_quotient),
            "a quotient of one or two states"),
        family("permuted-twins", 7, Core(lumping::permuted_twins),
            "a choice between a chain and the same chain numbered backwards"),
        family("late-split", 5, Scaled(structured::late_split),
            "two long paths that are told apart only in the last round"),

        family("poisson-edges", 3, Core(numerical::poisson_edges),
            "rate times horizon is tiny, huge, or near 25 or 400").only(CTMC).hard(Stiff),
        family("all-decided", 3, Core(numerical::all_decided),
            "every state is a goal, or none reaches one"),
        family("slow-leak", 3, Core(numerical::slow_leak),
            "a leak that looks stationary over a long horizon").hard(Slow),
        family("detour", 4, Core(numerical::detour),
            "a goal that is left again, so lower bounds and left sides matter"),
        family("periodic", 6, Core(numerical::periodic),
            "bottom components of periods two and three"),
        family("nearly-separate", 4, Core(numerical::nearly_separate),
            "two parts that trade mass very slowly").hard(Slow),
        family("slow-convergence", 3, Scaled(structured::slow_convergence),
            "value iteration creeps and looks finished (Haddad and Monmege)").hard(Slow),
        family("rare-event", 5, Core(numerical::rare_event),
            "a goal behind three unlikely steps").hard(Rare),
        family("stiff-repair", 3, Core(numerical::stiff_repair),
            "failures far slower than repairs").hard(Stiff),
        family("loop-reward", 3, Core(numerical::loop_reward),
            "a transition reward earned on a self-loop").needing(Needs::Rewards),
        family("deadlock-reward", 3, Core(numerical::deadlock_reward),
            "rewards in and before a deadlock").needing(Needs::Rewards),
        family("negative-reward", 3, Core(numerical::negative_reward),
            "a negative reward on a cycle").needing(Needs::Rewards),
        family("slow-deadlock", 3, Core(numerical::slow_deadlock),
            "a deadlock among rates far below 1").only(CTMC).hard(Stiff),
        family("early-deadlock", 4, Core(numerical::early_deadlock),
            "deadlocks that come before the bound"),

        family("rounded-rows", 5, Core(lumping::rounded_rows),
            "rows that miss 1, or the exit rate, once printed as decimals"),
        family("late-start", 3, Scaled(numerical::late_start),
            "the last state is initial, and state 0 is unreachable"),
        family("single-state", 1, Core(numerical::single_state),
            "the shortest file there is, or copies of its one state"),
        family("repeated-entries", 5, Core(lumping::repeated_entries),
            "two actions between the same states").needing(Needs::Actions),
    ]
};
