//! `deploy/upright-run`, with its paths in the test's folder and `env` in place of the service.

use super::rig::{Rig, assert_has, isolated, outcome};

#[test]
fn upright_run_passes_on_the_services_settings_alone_or_stops() {
    let rig = Rig::new();
    let here = rig.path().display().to_string();
    let script = include_str!("../../../../deploy/upright-run")
        .replace("$(id -u)", "0")
        .replace("/etc/upright.env", &format!("{here}/settings"))
        .replace("/var/lib/upright", &here)
        .replace(
            "/usr/sbin/runuser -u upright -- /usr/local/bin/upright",
            "/usr/bin/env",
        );
    rig.write("upright-run", &script);
    let run = |settings: &str, variable: &str| {
        rig.write("settings", settings);
        let mut shell = isolated("sh", rig.path());
        outcome(
            shell
                .args(["upright-run", "ARGUMENT=a b"])
                .env(variable, "callers"),
        )
    };

    let settings = " # note\n; note\n\n DATABASE_URL = a://b?c=d&e=$f \r\nA=\"b <c>\"\nB='\\'\nC=";
    let settings = include_str!("../../../../deploy/upright.env").to_owned() + settings;
    let passed = run(&settings, "PGSSLMODE").unwrap();
    for line in [
        "DATABASE_URL=a://b?c=d&e=$f",
        "A=b <c>",
        "B=\\",
        "C=",
        "ARGUMENT=a b",
        "UPRIGHT_LOG_FORMAT=json",
        &format!("UPRIGHT_DATA={here}/site"),
    ] {
        assert_has(&passed, &format!("{line}\n"));
    }
    assert!(!passed.contains("callers"), "{passed}");

    for variable in ["DATABASE_URL", "UPRIGHT_DATA"] {
        assert_has(&run("", variable).unwrap_err(), "is set in this shell");
    }
    for line in [
        "export A=secret",
        "secret",
        "=secret",
        "1A=secret",
        "A=\"secret",
        "A=secret\\",
        "A='secret' 'b'",
    ] {
        let refusal = run(&format!("B=1\n{line}\n"), "OTHER").unwrap_err();
        assert_has(&refusal, "cannot read line 2");
        assert!(!refusal.contains("secret"), "{refusal}");
    }
}
