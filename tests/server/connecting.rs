//! How `graphite dump`, `import` and `export` find a server, and which they trust.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use tempfile::{TempDir, tempdir};

use crate::process::{Outcome, Server, graphite};

fn who(url: Option<&str>, variables: &[(&str, &str)]) -> Outcome {
    let query = "SELECT current_database() || current_setting('application_name') || current_setting('work_mem')";
    let mut command = graphite();
    command.args(["export", "-", "--query", query]).args(url.iter().flat_map(|url| ["--url", url]));
    Outcome::of(command.envs(variables.iter().copied()))
}

fn save(folder: &TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
    path.to_str().unwrap().to_owned()
}

#[test]
fn the_variables_of_libpq_give_what_the_url_leaves_out() {
    let (server, folder) = (Server::with(&[("PASSWORD", "a:b")]), tempdir().unwrap());
    let (port, url) = (&*server.port.to_string(), &*server.url());
    let password = ("PGPASSWORD", "a:b");
    who(
        None,
        &[password, ("PGPORT", port), ("PGAPPNAME", "-x-"), ("PGOPTIONS", "-c work_mem=1MB")],
    )
    .assert(0, "graphite-x-1MB");
    who(Some(url), &[password, ("PGPORT", "1"), ("PGDATABASE", "other")]).assert(0, "graphite4MB");
    who(Some("host=127.0.0.1"), &[password, ("PGPORT", port), ("PGDATABASE", "other")])
        .assert(1, "3D000");

    let passwords =
        save(&folder, "passwords", &format!("other:*:*:*:no\n*:{port}:*:graphite:a\\:b\n"));
    let services = save(&folder, "services", &format!("[a]\nport=1\n[b]\n# ours\nport={port}\n"));
    who(Some("service=b"), &[("PGSERVICEFILE", &services), ("PGPASSFILE", &passwords)])
        .assert(0, "graphite4MB");
    for (variable, mention) in [
        (("PGSSLMODE", "require"), "TLS"),
        (("PGSSLMODE", "yes"), "sslmode"),
        (("PGGSSENCMODE", "require"), "gssencmode"),
    ] {
        who(Some(url), &[password, variable]).assert(1, mention);
    }
}

#[test]
fn a_certificate_is_checked_as_libpq_checks_it() {
    let folder = tempdir().unwrap();
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority_key = KeyPair::generate().unwrap();
    let authority_path =
        save(&folder, "root", &authority.self_signed(&authority_key).unwrap().pem());
    let issuer = Issuer::new(authority, authority_key);
    // Its alternative names, its common name, whether it has expired, and what verify-full then says.
    for (names, common, has_expired, refusal) in [
        (&["localhost"][..], "other", false, None),
        (&[], "localhost", false, None),
        (&["other"], "localhost", false, Some("NotValidForName")),
        (&["127.0.0.1"], "other", false, Some("NotValidForName")),
        (&["localhost"], "localhost", true, Some("xpired")),
    ] {
        let mut own =
            CertificateParams::new(Vec::from_iter(names.iter().map(|name| name.to_string())))
                .unwrap();
        own.distinguished_name.push(DnType::CommonName, common);
        if has_expired {
            own.not_after = rcgen::date_time_ymd(2001, 1, 1);
        }
        let key = KeyPair::generate().unwrap();
        for is_own_root in [true, false] {
            let made =
                if is_own_root { own.self_signed(&key) } else { own.signed_by(&key, &issuer) };
            let path = save(&folder, "own", &made.unwrap().pem());
            let server = Server::with(&[
                ("TLS_CERT", &path),
                ("TLS_KEY", &save(&folder, "key", &key.serialize_pem())),
            ]);
            let url = format!("postgresql://localhost:{}?hostaddr=127.0.0.1", server.port);
            let root = if is_own_root { &path } else { &authority_path };
            let by_url = who(Some(&format!("{url}&sslmode=verify-full&sslrootcert={root}")), &[]);
            let by_variables =
                |mode, root: &str| who(Some(&url), &[("PGSSLMODE", mode), ("PGSSLROOTCERT", root)]);
            for outcome in [by_url, by_variables("verify-full", root)] {
                outcome.assert(refusal.is_some().into(), refusal.unwrap_or("graphite"));
            }
            by_variables("verify-ca", root).assert(has_expired.into(), "");
            by_variables("require", &authority_path)
                .assert((has_expired || is_own_root).into(), "");
            who(Some(&url), &[("PGSSLMODE", "require")]).assert(0, "graphite");
        }
    }
}
