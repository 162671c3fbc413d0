//! Decides whether a command may use a data folder, before anything is written to it.
//!
//! A command that is given the wrong folder must not begin a second site there, and one that is run
//! by the wrong user must not leave files that the service cannot open.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use nix::unistd::{AccessFlags, Uid, User, access};

use super::super::Intent;
use super::{CLUSTER, CONTROL_LOCK, PidFile, programs};

/// The account that `docs/operations.md` has the service run as.
const SERVICE_USER: &str = "upright";
const USUAL_NAME: &str = "site";
const STICKY: u32 = 0o1000;
const NAME_THE_SITE: &str =
    "give the service's folder with --data, or its database with DATABASE_URL";

pub(in super::super) fn holds_site(data: &Path) -> bool {
    // Only its owner can see into the cluster, and other programs have folders of that name.
    let cluster = data.join(CLUSTER);
    cluster.join("PG_VERSION").exists() || cluster.exists() && data.join(CONTROL_LOCK).exists()
}

/// `data` is absolute. `is_named` is false if it is only the default.
pub(in super::super) fn admit(data: &Path, is_named: bool, intent: Intent) -> anyhow::Result<()> {
    if holds_site(data) {
        return admit_user(data);
    }
    let nearest = data.ancestors().find(|folder| folder.exists());
    let nearest = nearest.unwrap_or(data);
    ensure!(nearest.is_dir(), "{} is not a folder", nearest.display());
    // There may be a site in there that this user cannot see.
    if access(nearest, AccessFlags::X_OK).is_err() {
        return refuse_stranger(data, nearest);
    }
    if intent != Intent::Serve {
        admit_new(data, is_named, intent)?;
    }
    let me = Uid::effective();
    if access(nearest, AccessFlags::W_OK).is_err() && owner(nearest) != Some(me) {
        return refuse_stranger(data, nearest);
    }
    if intent != Intent::Serve && me.is_root() {
        let service = User::from_name(SERVICE_USER).ok().flatten();
        let service =
            service.filter(|user| user.dir.parent().is_some() && data.starts_with(&user.dir));
        let other = owner(nearest).filter(|owner| !owner.is_root());
        let other = other.and_then(|uid| User::from_uid(uid).ok().flatten());
        if let Some(User { name, .. }) = other.or(service) {
            bail!(
                "root must not begin a site in {}, because the user {name} could not open it; {}",
                data.display(),
                run_as(&name)
            );
        }
    }
    Ok(())
}

fn admit_new(data: &Path, is_named: bool, intent: Intent) -> anyhow::Result<()> {
    let shown = data.display();
    let parent = data.parent().unwrap_or(data);
    // A restore goes beside the site that it replaces, and an empty folder was made on purpose.
    let may_be_mistyped = intent != Intent::Restore && !data.exists() && !is_shared(parent);
    let meant = (data.ends_with(CLUSTER) && holds_site(parent))
        .then(|| parent.to_owned())
        .or_else(|| site_within(data).filter(|_| !is_shared(data)))
        .or_else(|| site_within(parent).filter(|site| may_be_mistyped && is_slip_for(data, site)));
    let may_begin = matches!(intent, Intent::SetUp | Intent::Restore);
    let advice = match meant {
        Some(meant) => format!("did you mean --data {}?", meant.display()),
        None if may_begin && is_named => return Ok(()),
        None => format!("{NAME_THE_SITE}."),
    };
    let to_begin = match may_begin {
        true => "To begin a new site, make an empty folder and give it with --data",
        false => "`upright serve` begins a new site",
    };
    bail!("there is no site in {shown}, and none was made; {advice} {to_begin}")
}

/// Scripts keep several sites side by side, so a new name is doubted only beside the usual one: in
/// the service's home, or if it is a near miss, as opposed to `site2` or `site-old`.
fn is_slip_for(data: &Path, site: &Path) -> bool {
    let name = data.file_name().unwrap_or_default().to_string_lossy();
    let is_near = name.chars().all(char::is_alphabetic)
        && !similar::get_close_matches(&*name, &[USUAL_NAME], 1, 0.6).is_empty();
    let service = User::from_name(SERVICE_USER).ok().flatten();
    site.ends_with(USUAL_NAME)
        && (is_near || service.is_some_and(|user| site.parent() == Some(&user.dir)))
}

/// As /tmp is. What else lies there says nothing of what was meant.
fn is_shared(folder: &Path) -> bool {
    fs::metadata(folder).is_ok_and(|found| found.mode() & STICKY != 0)
}

fn site_within(folder: &Path) -> Option<PathBuf> {
    let paths = fs::read_dir(folder)
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    paths
        .filter(|path| !path.ends_with("demo") && holds_site(path))
        .min()
}

fn admit_user(data: &Path) -> anyhow::Result<()> {
    let me = Uid::effective();
    let runs_as = match me.is_root() {
        // Root can reach any server that is running, but starts one only as its stand-in.
        true if PidFile::read(data).is_some_and(|server| server.is_ready()) => return Ok(()),
        true => programs::unprivileged_user()?.uid,
        false => me,
    };
    let cluster = data.join(CLUSTER);
    if owner(&cluster) == Some(runs_as) {
        return Ok(());
    }
    let lock = data.join(CONTROL_LOCK);
    let was_made_by_root = !me.is_root() && owner(&lock).is_some_and(Uid::is_root);
    refuse_stranger(data, if was_made_by_root { &lock } else { &cluster })
}

/// `owned` is the part of the path whose owner has the say.
fn refuse_stranger(data: &Path, owned: &Path) -> anyhow::Result<()> {
    let (shown, me) = (data.display(), user_name(Uid::effective()));
    let keeper = owner(owned).map_or("its owner".into(), user_name);
    let is_within = owned.starts_with(data);
    let part = if is_within { data } else { owned }.display();
    let advice = match (owner(owned).is_some_and(Uid::is_root), is_within) {
        (false, _) => run_as(&keeper),
        (true, true) => format!(
            "if the site is meant to be {me}'s, stop it and have root run \
             `chown -R {me}: {shown}`, and otherwise run this command as root"
        ),
        (true, false) => format!(
            "check --data, or have root make the folder with `install -d -o {me} -m 700 {shown}`"
        ),
    };
    bail!("the user {me} cannot use {shown}, because {part} belongs to {keeper}; {advice}")
}

fn run_as(user: &str) -> String {
    format!("run this command as {user} (`runuser -u {user} -- upright …`)")
}

fn owner(path: &Path) -> Option<Uid> {
    Some(Uid::from_raw(fs::metadata(path).ok()?.uid()))
}

fn user_name(uid: Uid) -> String {
    let user = User::from_uid(uid).ok().flatten();
    user.map_or_else(|| uid.to_string(), |user| user.name)
}
