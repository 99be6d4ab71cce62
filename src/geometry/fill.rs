//! The filled shapes of a drawing. They say what its inside is, where bare lines only suggest it.

use std::ops::Range;

/// A shape that is painted over those before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Fill {
    /// The mesh's segments that make its closed outline.
    pub elements: Range<usize>,
    pub rule: FillRule,
    pub ink: Ink,
    /// Its outline is drawn too, and so shows against the same ink.
    pub stroked: bool,
    /// It has a name of its own, by which a scene may refer to it.
    pub named: bool,
}

/// Which winding numbers of an outline are painted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FillRule {
    NonZero,
    EvenOdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// White, which looks like the empty page.
    Paper,
    Colour([u8; 3]),
    /// A gradient or a pattern.
    Varied,
}
