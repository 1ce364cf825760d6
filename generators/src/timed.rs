//! Random timed automata, MTL formulas and programs, as the text that markcert reads.
//!
//! Must not know how any of them is evaluated.
//!
//! ```
//! use markcert_generators::timed::{Vocabulary, random_mtl};
//! use markcert_generators::{Shape, random_chain};
//!
//! let chain = random_chain(&Shape::new(3..=6), 7);
//! let property = format!("P=? [ {} ]", random_mtl(&Vocabulary::of(&chain), 7));
//! assert!(property.contains("\"a\"") || property.contains("\"b\""));
//! ```

use markcert_certs::{Chain, Rational};

use crate::dice::Dice;

/// The names and times that formulas about a chain may use.
#[derive(Clone, Debug)]
pub struct Vocabulary {
    labels: Vec<String>,
    actions: Vec<String>,
    /// Time bounds are small multiples of this.
    unit: Rational,
}

impl Vocabulary {
    /// The labels and actions of a chain, and times of a few of its shortest stays.
    pub fn of(chain: &Chain) -> Self {
        let is_usable = |name: &&str| *name != "init" && !name.contains(['"', '\\', '\n', '\r']);
        let quoted = |name| format!("\"{name}\"");
        let labels = chain.labels().map(|label| label.0).filter(is_usable).map(quoted).collect();
        let actions = chain.action_names().iter().map(String::as_str).filter(is_usable);
        let fastest = chain.states().map(|state| chain.row_sum(state)).max().unwrap_or_default();
        let mut unit = Rational::ONE;
        if !chain.kind().is_discrete() && !fastest.is_zero() {
            let two = Rational::from(2);
            while &unit * &fastest > two {
                unit /= &two;
            }
            while &unit * &fastest <= Rational::ONE {
                unit *= &two;
            }
        }
        Self { labels, actions: actions.map(quoted).collect(), unit }
    }

    fn literal(&self, dice: &mut Dice) -> String {
        if self.labels.is_empty() {
            return dice.pick(&["true", "true", "false"]).to_string();
        }
        format!("{}{}", if dice.one_in(3) { "!" } else { "" }, dice.pick(&self.labels))
    }

    fn condition(&self, dice: &mut Dice) -> String {
        match dice.below(6) {
            0 => format!("({} & {})", self.literal(dice), self.literal(dice)),
            1 => format!("({} | {})", self.literal(dice), self.literal(dice)),
            _ => self.literal(dice),
        }
    }

    fn time(&self, multiple: usize) -> Rational {
        &self.unit * Rational::from(multiple)
    }

    fn interval(&self, dice: &mut Dice) -> String {
        let lower = dice.within(0..=2);
        let (start, end) = (self.time(lower), self.time(lower + dice.within(1..=3)));
        match dice.below(12) {
            0..=3 => String::new(),
            4..=7 => format!("{}({end})", dice.pick(&["<=", "<=", "<"])),
            8 => format!("{}({start})", dice.pick(&[">=", ">"])),
            9 => format!("[{start},{start}]"),
            _ => format!("{}{start},{end}{}", dice.pick(&["[", "("]), dice.pick(&["]", ")"])),
        }
    }

    fn path(&self, operators: usize, dice: &mut Dice) -> String {
        let Some(inner) = operators.checked_sub(1) else { return self.condition(dice) };
        let (interval, share) = (self.interval(dice), dice.within(0..=inner));
        let formula = if dice.one_in(3) {
            let (left, right) = (self.path(share, dice), self.path(inner - share, dice));
            format!("({left} {}{interval} {right})", dice.pick(&["U", "U", "U", "W", "R"]))
        } else {
            let operator = dice.pick(&["F", "F", "G", "G", "X"]);
            format!("({operator}{interval} {})", self.path(inner, dice))
        };
        match dice.below(8) {
            0 => format!("(!{formula})"),
            1..=3 => {
                format!("({} {} {formula})", self.condition(dice), dice.pick(&["&", "|", "=>"]))
            }
            _ => formula,
        }
    }

    fn program(&self, size: usize, dice: &mut Dice) -> String {
        if size <= 1 {
            let condition = if dice.one_in(2) { "true".into() } else { self.condition(dice) };
            return match dice.below(12) {
                0 => "()".into(),
                1..=2 => format!("({}, stop)", self.condition(dice)),
                3..=8 if !self.actions.is_empty() => {
                    format!("({condition}, {})", dice.pick(&self.actions))
                }
                _ => format!("({condition}, any)"),
            };
        }
        let share = dice.within(1..=size - 1);
        let (left, right) = (self.program(share, dice), self.program(size - share, dice));
        match dice.below(5) {
            0..=1 => format!("({left} ; {right})"),
            2 => format!("({left} | {right})"),
            _ => format!("({left}* ; {right})"),
        }
    }
}

/// A path formula with two or three temporal operators, for `P=? [ ... ]`.
pub fn random_mtl(vocabulary: &Vocabulary, seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let operators = dice.within(2..=3);
    if dice.one_in(4) {
        let (left, right) = (vocabulary.path(1, dice), vocabulary.path(operators - 1, dice));
        return format!("{left} {} {right}", dice.pick(&["&", "|", "=>"]));
    }
    vocabulary.path(operators, dice)
}

/// A path formula `match I { ... }`, for `P=? [ ... ]`.
pub fn random_program(vocabulary: &Vocabulary, seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let (interval, size) = (vocabulary.interval(dice), dice.within(2..=6));
    format!("match{interval} {{ {} }}", vocabulary.program(size, dice))
}

/// The JSON of an automaton that is deterministic on every chain. One in four has Muller
/// acceptance, and with several clocks some guards bound a difference.
pub fn random_dta(vocabulary: &Vocabulary, clocks: usize, seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let (count, is_muller) = (dice.within(1..=3), dice.one_in(4));
    let clocks: Vec<_> = (0..clocks).map(|clock| format!("x{clock}")).collect();
    let list = |names: &mut dyn Iterator<Item = String>| {
        format!("[{}]", names.map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", "))
    };
    let mut edges = Vec::new();
    for from in 0..count {
        let condition = vocabulary.condition(dice).replace('"', "\\\"");
        for when in [format!("!({condition})"), condition] {
            for guard in random_guards(vocabulary, &clocks, dice) {
                let resets = list(&mut clocks.iter().filter(|_| dice.one_in(2)).cloned());
                // The last location is the accepting one.
                let to = if !is_muller && dice.one_in(4) { count } else { dice.below(count) };
                if !dice.one_in(if is_muller { 16 } else { 5 }) {
                    edges.push(format!(
                        r#"{{"from": "q{from}", "when": "{when}", "guard": "{guard}", "reset": {resets}, "to": "q{to}"}}"#
                    ));
                }
            }
        }
    }
    let acceptance = if is_muller {
        let sets = (0..1usize << count).filter(|_| dice.one_in(2)).map(|bits| {
            list(&mut (0..count).filter(|at| bits >> at & 1 == 1).map(|at| format!("q{at}")))
        });
        format!("\"muller\": [{}]", sets.collect::<Vec<_>>().join(", "))
    } else {
        format!("\"accept\": [\"q{count}\"]")
    };
    let (clocks, edges) = (list(&mut clocks.into_iter()), edges.join(", "));
    format!(r#"{{"clocks": {clocks}, "initial": "q0", {acceptance}, "edges": [{edges}]}}"#)
}

/// Guards that exclude each other and together always hold.
fn random_guards(vocabulary: &Vocabulary, clocks: &[String], dice: &mut Dice) -> Vec<String> {
    if clocks.is_empty() || dice.one_in(3) {
        return vec!["true".into()];
    }
    let (first, second) = (dice.pick(clocks), dice.pick(clocks));
    let measured = if first == second { first.clone() } else { format!("{first}-{second}") };
    let multiple = dice.within(0..=3);
    let (low, high) = (vocabulary.time(multiple), vocabulary.time(multiple + dice.within(1..=2)));
    let (below, above) = *dice.pick(&[("<", ">="), ("<=", ">")]);
    let (early, late) = (format!("{measured}{below}{low}"), format!("{measured}{above}{low}"));
    match dice.one_in(3) {
        true => {
            vec![early, format!("{late} & {first}<{high}"), format!("{late} & {first}>={high}")]
        }
        false => vec![early, late],
    }
}
