//! Every public path of release 0.1.0. If one goes, the tests no longer compile.
#![allow(unused_imports)]

use upright_grader::advice::{Fault as _, FaultKind as _, KitRow as _, kit_rows as _};
use upright_grader::answer::{AnswerError as _, Answers as _, parse as _};
use upright_grader::assignment::{Assignment as _, AssignmentError as _, Spec as _};
use upright_grader::brief::{Question as _, questions as _, render as _};
use upright_grader::class_folder::{ClassFolder as _, FolderError as _, Issued as _, issue as _};
use upright_grader::control::{
    BodePoint as _, ClosedLoop as _, Complex64 as _, Crossover as _, Design as _,
    Encirclements as _, LqrError as _, Margins as _, NOISE_BAND_RAD_S as _, Pid as _, Plant as _,
    StepMetrics as _, Tf as _, damping_from_overshoot as _, lqr as _, natural_frequency as _,
    step_metrics as _,
};
use upright_grader::fairness::{ClosestPair as _, Fairness as _, VariantRuns as _, report as _};
use upright_grader::fingerprint::{Fingerprint as _, Index as _};
use upright_grader::fit::{Fit as _, Recording as _, fit as _};
use upright_grader::gains::{GainsError as _, parse as _};
use upright_grader::grade::{
    Check as _, Class as _, Criterion as _, Earlier as _, Other as _, Outcome as _, Refusal as _,
    Report as _, Submission as _, Verdict as _, check as _, grade as _, reference_answers as _,
};
use upright_grader::identify::{RotorModel as _, Swing as _, rotor as _, swing as _};
use upright_grader::image::{
    ImageError as _, config_block as _, personalise as _, transplant as _,
};
use upright_grader::kit::{
    Hand as _, Kit as _, KitError as _, Pendulum as _, run as _, run_image as _,
};
use upright_grader::log::{
    Capture as _, Format as _, LogError as _, MAX_BYTES as _, Trace as _, inspect as _, read as _,
    read_for as _,
};
use upright_grader::plot::{Glyph as _, Plot as _, STYLESHEET as _};
use upright_grader::predict::{Prediction as _, is_offered as _, predict as _};
use upright_grader::roster::groups::{Holder as _, issue as _, key as _};
use upright_grader::roster::{
    RosterError as _, Student as _, is_valid_login as _, read as _, read_rows as _,
};
use upright_grader::secret::Secret as _;
use upright_grader::starter::{Files as _, files as _, revealing_files as _};
use upright_grader::text::decode as _;
use upright_grader::variant::{
    IssueError as _, NominalKit as _, Variant as _, VariantId as _, issue as _,
};
use upright_grader::workbench::{
    Analysis as _, Choice as _, Target as _, WorkbenchError as _, analyse as _, check as _,
    takes_weights as _,
};
