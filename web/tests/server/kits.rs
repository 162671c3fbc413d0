//! Tests of kits.
