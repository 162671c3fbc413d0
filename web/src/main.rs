//! The `upright` command.

fn main() {}
