//! What a lab is and what each student is issued: the assignment, the variant with its targets,
//! the image, and a virtual kit to run it on.

pub mod assignment;
pub(crate) mod design;
pub mod figure;
pub mod image;
pub mod kit;
pub(crate) mod placeholders;
pub(crate) mod prediction;
pub(crate) mod rule;
pub mod secret;
pub mod variant;
