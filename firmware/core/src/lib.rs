//! The kit's control program, free of I/O.
#![no_std]
