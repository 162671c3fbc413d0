//! TLS to PostgreSQL. Each connection string goes to `psql` too, and both must fare alike.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::rig::{Postgres, Rig, assert_found, assert_has, isolated, outcome};
use crate::support::{Client, Process};

const RULES: &str = "\
    host all either 127.0.0.1/32 trust
    hostssl all secure 127.0.0.1/32 trust
    hostnossl all plain 127.0.0.1/32 trust
    hostssl all scram 127.0.0.1/32 scram-sha-256
    hostssl all holder 127.0.0.1/32 cert";
const NAMED: &str = "subjectAltName=DNS:localhost";
const AUTHORITY: &str = "basicConstraints=critical,CA:TRUE";
const UNKNOWN: Result<(), &str> = Err("not signed by an authority that Upright trusts");
/// Upright says so only once it has connected.
const CONNECTED: &str = "this database holds no site";

struct Trial {
    postgres: Postgres,
    rig: Rig,
}

impl Trial {
    fn new() -> Self {
        let rig = Rig::new();
        rig.self_signed("root", "root", "");
        rig.self_signed("other", "root", "");
        rig.signed("modern", "database", "root", NAMED);
        let mut postgres = rig.postgres(RULES);
        for role in ["either", "secure", "plain", "scram", "holder"] {
            let create = format!("CREATE ROLE {role} LOGIN SUPERUSER PASSWORD 'a?secret'");
            postgres.sql.run(&create);
        }
        Self { postgres, rig }
    }

    fn present(&mut self, name: &str) {
        self.postgres.set(&[
            ("ssl", "on"),
            ("ssl_cert_file", &format!("../{name}.crt")),
            ("ssl_key_file", &format!("../{name}.key")),
        ]);
    }

    /// Later pairs replace these, except that a second host would be added to the first.
    fn pairs(&self, more: &str) -> String {
        let host = if more.contains("host") {
            ""
        } else {
            "host=localhost"
        };
        format!(
            "{host} port={} dbname=postgres user=secure {more}",
            self.postgres.port
        )
    }

    fn upright(&self, url: &str) -> Command {
        let mut command = self.rig.upright("admin backup unused");
        command.env("DATABASE_URL", url);
        command
    }

    #[track_caller]
    fn alike_with(&self, variables: &[(&str, &str)], url: &str, expected: Result<(), &str>) {
        let mut psql = isolated("psql", self.rig.path());
        let psql = outcome(psql.args(["-Xwc", "SELECT", url]).envs(variables.to_vec()));
        assert_eq!(psql.is_ok(), expected.is_ok(), "psql {url}: {psql:?}");
        let said = outcome(self.upright(url).envs(variables.to_vec())).unwrap_err();
        assert_has(
            &format!("{said} for {url}"),
            expected.err().unwrap_or(CONNECTED),
        );
        assert!(!said.contains("secret"), "{said}");
    }

    #[track_caller]
    fn alike(&self, more: &str, expected: Result<(), &str>) {
        self.alike_with(&[], &self.pairs(more), expected);
    }

    #[track_caller]
    fn alone(&self, variables: &[(&str, &str)], more: &str, words: &str) {
        let said = outcome(self.upright(&self.pairs(more)).envs(variables.to_vec()));
        assert_has(&said.unwrap_err(), words);
    }
}

#[test]
fn each_sslmode_and_certificate_fares_as_it_does_in_psql() {
    let mut trial = Trial::new();
    trial.alike("user=either", Ok(()));
    trial.alike("user=either sslmode=require", Err("does not offer TLS"));
    trial.present("modern");
    modes(&trial);
    roots(&trial);
    unfit_roots(&trial);
    signing_in(&mut trial);
    certificates_of_the_manual(&mut trial);
    certificates_that_prove_nothing(&mut trial);
}

fn modes(trial: &Trial) {
    let not_admitted = Err("no pg_hba.conf entry");
    for (more, expected) in [
        ("", Ok(())),
        ("user=plain", Ok(())),
        ("sslmode=disable", not_admitted),
        ("sslmode=allow", Ok(())),
        ("sslmode=require", Ok(())),
        ("sslmode=require user=plain", not_admitted),
        ("sslmode=require hostaddr=127.0.0.1", Ok(())),
        ("sslmode=require sslrootcert=other.crt", UNKNOWN),
        ("sslmode=prefer sslrootcert=other.crt", UNKNOWN),
        ("sslmode=prefer sslrootcert=other.crt user=either", Ok(())),
        ("sslmode=verify-ca", Err("needs a root certificate")),
        (
            "sslmode=verify-ca sslrootcert=lost",
            Err("cannot read lost"),
        ),
        (
            "sslmode=verify-ca sslrootcert=root.crt host=127.0.0.1",
            Ok(()),
        ),
        ("sslmode=verify-full sslrootcert=root.crt", Ok(())),
        (
            "sslmode=verify-full sslrootcert=root.crt host=127.0.0.1",
            Err("is not for 127.0.0.1, but for [localhost"),
        ),
        ("sslmode=verify", Err("must be disable, allow")),
        ("sslmode=''", Err("must be disable, allow")),
    ] {
        trial.alike(more, expected);
    }
    trial.alike_with(
        &[("PGSSLMODE", "")],
        &trial.pairs(""),
        Err("must be disable"),
    );
    let socket = trial.rig.path().display();
    trial.alike(&format!("host={socket} sslmode=verify-full"), Ok(()));
}

fn roots(trial: &Trial) {
    let rig = &trial.rig;
    rig.write("a root+.crt", &rig.read("root.crt"));
    let url = format!(
        "postgres://secure@localhost:{}/postgres",
        trial.postgres.port
    );
    let checked = format!("{url}?sslmode=verify-full&sslrootcert=a%20root+.crt");
    let wrong = [("PGSSLMODE", "verify-ca"), ("PGSSLROOTCERT", "other.crt")];
    trial.alike_with(&wrong, &url, UNKNOWN);
    trial.alike_with(&wrong, &checked, Ok(()));
    trial.alike("sslmode=verify-full sslrootcert='a root+.crt'", Ok(()));

    fs::create_dir(rig.path().join(".postgresql")).unwrap();
    rig.write(".postgresql/root.crt", &rig.read("root.crt"));
    trial.alike("sslmode=verify-full", Ok(()));
    rig.write(".postgresql/root.crt", &rig.read("other.crt"));
    trial.alike("sslmode=require", UNKNOWN);
    rig.write(".postgresql/root.crt", "damaged");
    trial.alike("user=either", Ok(()));
    fs::remove_dir_all(rig.path().join(".postgresql")).unwrap();

    // `system` came with libpq 16, and the rest is Upright's own.
    let system = [("SSL_CERT_FILE", "root.crt")];
    trial.alone(&system, "sslrootcert=system", CONNECTED);
    trial.alone(&system, "sslrootcert=system host=127.0.0.1", "is not for");
    trial.alone(
        &system,
        "sslrootcert=system sslmode=require",
        "needs sslmode=verify-full",
    );
    trial.alone(
        &[("UPRIGHT_CA_FILE", "root.crt")],
        "sslmode=verify-full",
        CONNECTED,
    );
    trial.alone(
        &[("UPRIGHT_CA_FILE", "other.crt")],
        "sslmode=verify-full",
        "not signed",
    );
    trial.alone(
        &[("UPRIGHT_CA_FILE", "other.crt")],
        "sslmode=require",
        CONNECTED,
    );
    trial.alone(&[], "sslmode=require sslrootcert=lost", "cannot read lost");
    trial.alone(&[], "sslcrl=list", "does not support its setting sslcrl");

    // A whole site, in a database of its own, for the pool and the workers.
    let mut sql = crate::support::Sql::at(trial.postgres.sql.url.clone());
    sql.run("CREATE DATABASE site");
    let url = checked.replace("/postgres?", "/site?");
    let mut serve = rig.upright("serve --listen=127.0.0.1:0 --workers=1");
    let server = Process::spawn(serve.env("DATABASE_URL", &url));
    assert_eq!(Client::new(&server.url()).get("/healthz").status, 200);
    let all_encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE datname = 'site'";
    assert_eq!(sql.text(all_encrypted), "true");
    assert_found(
        &rig.run("doctor", &url).unwrap(),
        "ok connection",
        "is checked",
    );
}

/// Each has the name and key of the root that signed the server's certificate.
fn unfit_roots(trial: &Trial) {
    let rig = &trial.rig;
    rig.openssl("x509 -in root.crt -signkey root.key -days -1 -out lapsed.crt");
    rig.openssl(
        "req -new -x509 -key root.key -subj /CN=root -addext basicConstraints=CA:FALSE -out mere.crt",
    );
    rig.write(
        "both.crt",
        &(rig.read("lapsed.crt") + &rig.read("root.crt")),
    );
    for (root, expected) in [
        ("lapsed", Err("has expired")),
        ("mere", UNKNOWN),
        ("both", Ok(())),
    ] {
        trial.alike(
            &format!("sslmode=verify-full sslrootcert={root}.crt"),
            expected,
        );
    }

    rig.write("index", "");
    rig.write("ca.cnf", "[own]\ndatabase=index\ndefault_md=sha256\n");
    let authority = "ca -config ca.cnf -name own -cert root.crt -keyfile root.key";
    rig.openssl(&format!("{authority} -revoke modern.crt"));
    rig.openssl(&format!("{authority} -gencrl -crldays 1 -out revoked.crl"));
    let list = [("PGSSLCRL", "revoked.crl")];
    let checked = trial.pairs("sslmode=verify-full sslrootcert=root.crt");
    trial.alike_with(&list, &checked, Err("cannot read revocation lists"));
    trial.alike_with(&list, &trial.pairs("sslmode=require"), Ok(()));
}

fn signing_in(trial: &mut Trial) {
    trial.alike(
        "user=scram password=a?secret channel_binding=require",
        Ok(()),
    );
    trial.alike(
        "user=scram password=no-secret",
        Err("password authentication failed"),
    );

    trial.postgres.set(&[("ssl_ca_file", "../root.crt")]);
    let rig = &trial.rig;
    rig.signed("client", "holder", "root", "");
    // libpq wants a key of the user's own.
    let key = rig.path().join("own.key");
    fs::write(&key, rig.read("client.key")).unwrap();
    fs::set_permissions(key, fs::Permissions::from_mode(0o600)).unwrap();
    let holder = "user=holder sslmode=require";
    trial.alike(holder, Err("requires a valid client certificate"));
    trial.alike(
        &format!("{holder} sslcert=client.crt sslkey=own.key"),
        Ok(()),
    );
    trial.alike(
        &format!("{holder} sslcert=client.crt sslkey=lost"),
        Err("cannot use sslkey"),
    );
    trial.postgres.set(&[("ssl_ca_file", "")]);
}

/// Makes a certificate for localhost that is sent along with its issuer's.
fn chained(rig: &Rig, name: &str, issuer_extensions: &str) {
    rig.signed("between", "between", "root", issuer_extensions);
    rig.signed(name, "localhost", "between", "");
    let file = format!("{name}.crt");
    rig.write(&file, &(rig.read(&file) + &rig.read("between.crt")));
}

fn certificates_of_the_manual(trial: &mut Trial) {
    let rig = &trial.rig;
    rig.openssl(
        "req -new -x509 -nodes -text -subj /CN=localhost -keyout simple.key -out simple.crt",
    );
    let debian = format!("-addext basicConstraints=CA:FALSE -addext {NAMED}");
    rig.self_signed("snakeoil", "localhost", &debian);
    rig.signed("old", "localhost", "root", "");
    chained(rig, "chain", AUTHORITY);
    for (name, root, protocol) in [
        ("simple", "simple", "TLSv1.3"),
        ("snakeoil", "snakeoil", "TLSv1.3"),
        ("old", "root", "TLSv1.3"),
        ("chain", "root", "TLSv1.2"),
    ] {
        trial
            .postgres
            .set(&[("ssl_max_protocol_version", protocol)]);
        trial.present(name);
        let full = format!("sslmode=verify-full sslrootcert={root}.crt");
        trial.alike(
            "user=scram password=a?secret channel_binding=require",
            Ok(()),
        );
        trial.alike(&full, Ok(()));
        trial.alike(
            &format!("{full} host=127.0.0.1"),
            Err("is not for 127.0.0.1"),
        );
        trial.alike("sslmode=verify-ca sslrootcert=other.crt", UNKNOWN);
    }
}

fn certificates_that_prove_nothing(trial: &mut Trial) {
    let rig = &trial.rig;
    chained(rig, "by-a-leaf", "basicConstraints=CA:FALSE");
    chained(rig, "by-an-old-leaf", "");
    for (name, limit) in [
        ("within", "nameConstraints=permitted;DNS:localhost"),
        ("beyond", "nameConstraints=permitted;DNS:example.edu"),
        ("by-a-non-signer", "keyUsage=digitalSignature"),
    ] {
        rig.signed(
            "limited",
            "limited",
            "root",
            &format!("{AUTHORITY}\n{limit}"),
        );
        rig.signed(name, "localhost", "limited", NAMED);
        let file = format!("{name}.crt");
        rig.write(&file, &(rig.read(&file) + &rig.read("limited.crt")));
    }
    rig.signed(
        "misnamed",
        "localhost",
        "root",
        "subjectAltName=DNS:db.example.edu",
    );
    rig.signed(
        "for-clients",
        "localhost",
        "root",
        "extendedKeyUsage=clientAuth",
    );
    rig.signed("expired", "localhost", "root", "");
    rig.openssl("x509 -req -in expired.csr -CA root.crt -CAkey root.key -days -1 -out expired.crt");
    for (name, expected) in [
        ("by-a-leaf", UNKNOWN),
        ("by-an-old-leaf", UNKNOWN),
        ("by-a-non-signer", UNKNOWN),
        ("within", Ok(())),
        ("beyond", Err("certificate cannot be used")),
        ("misnamed", Err("but for [db.example.edu]")),
        ("for-clients", Err("certificate cannot be used")),
        ("expired", Err("has expired")),
    ] {
        trial.present(name);
        trial.alike("sslmode=verify-full sslrootcert=root.crt", expected);
    }
}
