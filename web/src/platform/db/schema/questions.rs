//! The tables behind answers that staff mark.
