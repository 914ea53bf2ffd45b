//! Arithmetic on bands, as people write it: `(r800 - r670) / (r800 + r670)`.

use super::{INDICES, Index};
use crate::{Error, Result};

/// Deeper nesting than this is refused, since parsing it would exhaust the stack.
const MOST_DEPTH: usize = 100;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const FUNCTIONS: [(&str, Unary); 6] = [
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
];
const FUNCTIONS_OF_TWO: [(&str, Binary); 2] = [("min", f64::min), ("max", f64::max)];

/// Each operator's sign, how tightly it binds, and its meaning. A sign comes before any that it starts with.
const OPERATORS: [(&str, u8, Binary); 10] = [
    ("<=", 1, |a, b| f64::from(a <= b)),
    (">=", 1, |a, b| f64::from(a >= b)),
    ("<", 1, |a, b| f64::from(a < b)),
    (">", 1, |a, b| f64::from(a > b)),
    ("+", 2, |a, b| a + b),
    ("-", 2, |a, b| a - b),
    ("**", POWER, f64::powf),
    ("^", POWER, f64::powf),
    ("*", 3, |a, b| a * b),
    ("/", 3, |a, b| a / b),
];
/// Powers bind tighter than a leading minus, and from the right.
const POWER: u8 = 4;

/// A band, as an expression names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Term {
    /// `r800`: the band nearest to so many nanometres.
    Wavelength(f64),
    /// `b12`: counted from 1.
    Number(usize),
}

#[derive(Clone, Copy)]
enum Step {
    Constant(f64),
    /// An index into [`Expression::terms`].
    Term(usize),
    Unary(Unary),
    Binary(Binary),
}

#[derive(Default)]
pub(super) struct Expression {
    /// In postfix order.
    steps: Vec<Step>,
    pub terms: Vec<Term>,
    /// The named indices that it holds.
    pub indices: Vec<&'static Index>,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self> {
        if text.trim().is_empty() {
            return Err(Error::invalid("the expression is empty; write one such as (r800 - r670) / (r800 + r670)"));
        }
        let mut expression = Self::default();
        // Formulas that are copied from a paper come with its typographer's signs.
        let plain = text.replace(['−', '–'], "-").replace(['×', '·'], "*");
        Parser { rest: &plain, expression: &mut expression }
            .whole()
            .map_err(|cause| Error::invalid(format!("in '{}', {cause}", text.trim())))?;
        Ok(expression)
    }

    /// Its value for each of `count` pixels, given each term's values. Whatever touches NaN or infinity is NaN.
    pub fn evaluate(&self, count: usize, term: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let mut stack: Vec<Vec<f64>> = Vec::new();
        let pop = |stack: &mut Vec<Vec<f64>>| stack.pop().expect("the parser gave each step its operands");
        for &step in &self.steps {
            let values = match step {
                Step::Constant(value) => vec![value; count],
                Step::Term(index) => term(index),
                Step::Unary(apply) => {
                    pop(&mut stack).into_iter().map(|a| if a.is_finite() { apply(a) } else { f64::NAN }).collect()
                }
                Step::Binary(apply) => {
                    let (right, left) = (pop(&mut stack), pop(&mut stack));
                    let known =
                        |(a, b): (f64, f64)| if a.is_finite() && b.is_finite() { apply(a, b) } else { f64::NAN };
                    left.into_iter().zip(right).map(known).collect()
                }
            };
            stack.push(values);
        }
        pop(&mut stack)
    }
}

/// Reads by precedence climbing. Its errors are the cause alone.
struct Parser<'a> {
    rest: &'a str,
    expression: &'a mut Expression,
}

impl Parser<'_> {
    fn whole(&mut self) -> Result<(), String> {
        self.operation(0, 0)?;
        match self.rest.trim() {
            "" => Ok(()),
            rest if rest.starts_with(')') => Err("a ')' closes no bracket".into()),
            rest => Err(format!("an operator such as + or * is missing before '{rest}'")),
        }
    }

    fn take(&mut self, sign: &str) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), String> {
        match (self.take(sign), self.rest.trim()) {
            (true, _) => Ok(()),
            (_, "") => Err(format!("a '{sign}' is missing at the end")),
            (_, rest) => Err(format!("a '{sign}' is missing before '{rest}'")),
        }
    }

    /// Operands, joined by operators that bind at least as tightly as `weakest`.
    fn operation(&mut self, weakest: u8, depth: usize) -> Result<(), String> {
        if depth > MOST_DEPTH {
            return Err(format!("brackets and signs are nested more than {MOST_DEPTH} deep"));
        }
        self.operand(depth)?;
        while let Some(&(sign, strength, apply)) =
            OPERATORS.iter().find(|(sign, ..)| self.rest.trim_start().starts_with(sign))
            && strength >= weakest
        {
            self.take(sign);
            self.operation(if strength == POWER { POWER } else { strength + 1 }, depth + 1)?;
            self.expression.steps.push(Step::Binary(apply));
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<(), String> {
        if self.take("(") {
            self.operation(0, depth + 1)?;
            return self.expect(")");
        } else if self.take("+") {
            return self.operation(POWER, depth + 1);
        } else if self.take("-") {
            self.operation(POWER, depth + 1)?;
            self.expression.steps.push(Step::Unary(|value| -value));
            return Ok(());
        }
        let word = self.word()?;
        let is_called = |name: &str| name.eq_ignore_ascii_case(&word);
        let step = if let Some(&(_, apply)) = FUNCTIONS.iter().find(|(name, _)| is_called(name)) {
            self.arguments(1, depth)?;
            Step::Unary(apply)
        } else if let Some(&(_, apply)) = FUNCTIONS_OF_TWO.iter().find(|(name, _)| is_called(name)) {
            self.arguments(2, depth)?;
            Step::Binary(apply)
        } else if let Some(index) = INDICES.iter().find(|index| is_called(index.name)) {
            self.expression.indices.push(index);
            return Parser { rest: index.expression, expression: self.expression }.whole();
        } else if let Some(term) = term(&word) {
            let terms = &mut self.expression.terms;
            terms.extend((!terms.contains(&term)).then_some(term));
            Step::Term(terms.iter().position(|other| *other == term).expect("it was just added"))
        } else {
            Step::Constant(number(&word).ok_or_else(|| {
                format!("'{word}' is no number, band, function or index; write r800 for 800 nm, or b12 for band 12")
            })?)
        };
        self.expression.steps.push(step);
        Ok(())
    }

    fn arguments(&mut self, count: usize, depth: usize) -> Result<(), String> {
        for index in 0..count {
            self.expect(if index == 0 { "(" } else { "," })?;
            self.operation(0, depth + 1)?;
        }
        self.expect(")")
    }

    /// A name or a number. The sign of a number's exponent is part of it.
    fn word(&mut self) -> Result<String, String> {
        let rest = self.rest.trim_start();
        let is_exponent = |before: &str| before.strip_suffix(['e', 'E']).and_then(number).is_some();
        let belongs = |&(at, letter): &(usize, char)| {
            letter.is_alphanumeric() || "._".contains(letter) || ("+-".contains(letter) && is_exponent(&rest[..at]))
        };
        let (word, after) = rest.split_at(rest.char_indices().find(|at| !belongs(at)).map_or(rest.len(), |at| at.0));
        self.rest = after;
        match (word, after) {
            ("", "") => Err("a band or a number is missing at the end".into()),
            ("", _) => Err(format!("a band or a number is missing before '{}'", after.trim_end())),
            _ => Ok(word.into()),
        }
    }
}

fn number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|value: &f64| value.is_finite())
}

fn term(word: &str) -> Option<Term> {
    let wavelength = word.strip_prefix(['r', 'R']).and_then(number).map(Term::Wavelength);
    wavelength.or_else(|| word.strip_prefix(['b', 'B'])?.parse().ok().map(Term::Number))
}
