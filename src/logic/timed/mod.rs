//! PLACEHOLDER: the hooks that the rest of `logic` calls.

use std::fmt;

use super::evaluate::{Checker, Request, Values};
use super::{PathFormula, StateFormula};
use super::parse::Parser;
use crate::Result;

/// A program of asCSL. It prints as what stands between the braces of `match`.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {}

/// A deterministic timed automaton. It prints as `dta("file")`.
#[derive(Clone, Debug, PartialEq)]
pub struct Dta {}

impl Program {
    /// Every state formula in it.
    pub(crate) fn state_formulas(&self) -> Vec<&StateFormula> {
        Vec::new()
    }
}

impl Dta {
    /// Every state formula in it.
    pub(crate) fn state_formulas(&self) -> Vec<&StateFormula> {
        Vec::new()
    }
}

impl fmt::Display for Program {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl fmt::Display for Dta {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

/// Takes what stands between the braces of `match`, with `parser.tokens`, `parser.state_formula()`
/// and `parser.nested(..)`.
pub(super) fn parse_program(parser: &mut Parser) -> Result<Program> {
    Err(parser.tokens.place().fault("programs are not there yet").into())
}

/// Reads `parser.folder.join(file)`, with `parser.state_formula_in(name, text)`.
pub(super) fn read_dta(parser: &mut Parser, _file: &str) -> Result<Dta> {
    Err(parser.tokens.place().fault("timed automata are not there yet").into())
}

/// The probabilities of a path formula for which `as_basic` gives nothing.
pub(super) fn probabilities(_: &Checker, _: &PathFormula, _: &Request) -> Result<Values> {
    Err(crate::Error::new("nested path formulas are not there yet"))
}
