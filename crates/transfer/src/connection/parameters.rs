//! A connection's parameters, from where libpq takes them: the URL, a service file, the
//! environment and the password file, in that order.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use percent_encoding::percent_decode_str;

/// Those that say where the server is, and as whom to log in.
pub(super) const PLACE_VARIABLES: [(&str, &str); 6] = [
    ("PGSERVICE", "service"),
    ("PGHOST", "host"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGPORT", "port"),
    ("PGDATABASE", "dbname"),
    ("PGUSER", "user"),
];
const OTHER_VARIABLES: [(&str, &str); 18] = [
    ("PGPASSWORD", "password"),
    ("PGPASSFILE", "passfile"),
    ("PGOPTIONS", "options"),
    ("PGAPPNAME", "application_name"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
    ("PGLOADBALANCEHOSTS", "load_balance_hosts"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
    ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGREQUIREPEER", "requirepeer"),
];

#[derive(Clone, Default)]
pub(super) struct Parameters(BTreeMap<String, String>);

pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub(super) fn in_home(name: &str) -> Option<PathBuf> {
    std::env::home_dir().map(|home| home.join(name))
}

impl Parameters {
    /// Reads a URL, or pairs such as `host=a port=1`.
    pub fn parse(text: &str) -> Option<Self> {
        match ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme)) {
            Some(rest) => Self::of_url(rest),
            None => Self::of_pairs(text),
        }
    }

    fn of_url(url: &str) -> Option<Self> {
        let is_in_query =
            |before: &str| before.split_once('?').is_some_and(|(_, query)| query.contains('='));
        let (login, rest) =
            url.split_once('@').filter(|(login, _)| !is_in_query(login)).unwrap_or(("", url));
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (places, dbname) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = places.split(',').map(host_and_port).unzip();
        let (host, port) = (hosts.join(","), ports.join(","));
        let parts = [
            ("user", user),
            ("password", password),
            ("host", &host),
            ("port", &port),
            ("dbname", dbname),
        ];
        let mut parameters = Self::default();
        let pairs =
            query.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('='));
        for pair in parts
            .into_iter()
            .filter(|(_, value)| !value.trim_matches(',').is_empty())
            .map(Some)
            .chain(pairs)
        {
            let (key, value) = pair?;
            parameters.set(key, &percent_decode_str(value).decode_utf8().ok()?);
        }
        Some(parameters)
    }

    fn of_pairs(mut rest: &str) -> Option<Self> {
        let mut parameters = Self::default();
        while !rest.trim().is_empty() {
            let (key, after) = rest.split_once('=')?;
            let after = after.trim_start();
            let (is_quoted, mut value) = (after.starts_with('\''), String::new());
            let mut letters = after[usize::from(is_quoted)..].chars();
            loop {
                match letters.next() {
                    Some('\\') => value.push(letters.next()?),
                    Some('\'') if is_quoted => break,
                    Some(letter) if is_quoted || !letter.is_whitespace() => value.push(letter),
                    _ if is_quoted => return None,
                    _ => break,
                }
            }
            parameters.set(key.trim(), &value);
            rest = letters.as_str();
        }
        Some(parameters)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn take(&mut self, key: &str) -> Option<String> {
        self.0.remove(key)
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.0.insert(key.to_owned(), value.to_owned());
    }

    pub fn set_if_missing(&mut self, key: &str, value: &str) {
        self.0.entry(key.to_owned()).or_insert_with(|| value.to_owned());
    }

    /// Adds what is missing from the service file and the environment. `places` includes [`PLACE_VARIABLES`].
    pub fn fill_in(&mut self, places: bool) -> Result<()> {
        if let Some(service) =
            self.get("service").map(str::to_owned).or(variable("PGSERVICE").filter(|_| places))
        {
            self.add_service(&service)?;
        }
        for (name, key) in OTHER_VARIABLES.iter().chain(PLACE_VARIABLES.iter().filter(|_| places)) {
            variable(name).inspect(|value| self.set_if_missing(key, value));
        }
        if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            self.set_if_missing("sslmode", "require");
        }
        self.take("service");
        Ok(())
    }

    fn add_service(&mut self, service: &str) -> Result<()> {
        let own = variable("PGSERVICEFILE").map(PathBuf::from).or(in_home(".pg_service.conf"));
        let shared =
            variable("PGSYSCONFDIR").map(|folder| PathBuf::from(folder).join("pg_service.conf"));
        let heading = format!("[{service}]");
        for text in own.iter().chain(&shared).filter_map(|path| fs::read_to_string(path).ok()) {
            let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
            if lines.any(|line| line == heading) {
                let section = lines.take_while(|line| !line.starts_with('['));
                for line in section.filter(|line| !line.is_empty() && !line.starts_with('#')) {
                    let (key, value) = line
                        .split_once('=')
                        .with_context(|| format!("a line of the service {service} has no ="))?;
                    self.set_if_missing(key.trim(), value.trim());
                }
                return Ok(());
            }
        }
        bail!("no service file defines the service {service}")
    }

    /// The password of the first line that fits, in a file that only its owner can read.
    pub fn stored_password(&mut self) -> Option<String> {
        let path = self.take("passfile").map(PathBuf::from).or(in_home(".pgpass"))?;
        path.metadata().ok().filter(|file| file.permissions().mode() & 0o077 == 0)?;
        let own = [
            self.get("host").or(self.get("hostaddr")),
            self.get("port"),
            self.get("dbname"),
            self.get("user"),
        ];
        let text = fs::read_to_string(path).ok()?;
        text.lines().map(password_fields).find_map(|mut fields| {
            let fits = fields
                .iter()
                .zip(own)
                .all(|(field, own)| field == "*" || Some(field.as_str()) == own);
            (fields.len() > own.len() && fits).then(|| fields.swap_remove(own.len()))
        })
    }

    /// As pairs that the driver reads.
    pub fn for_driver(&self) -> String {
        let pair = |(key, value): (&String, &String)| {
            format!("{key}='{}' ", value.replace('\\', "\\\\").replace('\'', "\\'"))
        };
        self.0.iter().map(pair).collect()
    }
}

fn host_and_port(place: &str) -> (&str, &str) {
    match place.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.trim_start_matches(':')),
        None => place.split_once(':').unwrap_or((place, "")),
    }
}

fn password_fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut letters) = (Vec::new(), String::new(), line.chars());
    while let Some(letter) = letters.next() {
        match letter {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(letters.next().unwrap_or(letter)),
            _ => field.push(letter),
        }
    }
    fields.push(field);
    fields
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_and_pairs_say_the_same() {
        for (url, pairs) in [
            ("postgresql://", ""),
            ("postgres://a:p%27%20?@h:1/d", r"user=a password='p\' ?' host=h port = 1 dbname=d"),
            ("postgresql://[::1]:1,b:2?sslmode=disable", "host=::1,b port=1,2 sslmode=disable"),
            (
                "postgresql:///d?host=%2Ftmp&application_name=a@b",
                "dbname=d host=/tmp application_name=a@b",
            ),
        ] {
            assert_eq!(
                Parameters::parse(url).unwrap().0,
                Parameters::parse(pairs).unwrap().0,
                "{url}"
            );
        }
        assert!(
            ["localhost", "a='b", "postgresql://h?x"]
                .iter()
                .all(|text| Parameters::parse(text).is_none())
        );
    }
}
