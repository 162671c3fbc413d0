//! What a campus provides: its PostgreSQL, pooler, mail server and disks. Each is the real program.

mod databases;
mod folders;
mod health;
mod relays;
mod rig;
mod tls;
mod wrapper;
