use crate::settings::*;

#[test]
fn variables_reach_every_depth_without_a_file() {
    let from_variables = variables(&[
        ("TRACING_SAMPLER_PARAM", "0.5\n"),
        ("TRACING_HOST", ""),
        ("TRACING_TAGS_BUILD_ID", "007"),
        ("TRACING_TAGS_SERVICE_PORT", "80"),
        ("TRACING_TAGS_cloud.Region", "eu"),
        ("TRACING_INT_TAGS", "a.b=1, c=2"),
        ("TRACING_PATHS_0_PATH", "/a"),
        ("TRACING_PATHS_1_PATH", "/b"),
        ("TRACING_COMPONENTS_WEB_SERVER_SPANS_0_NEW_NAME", "n"),
        ("tracing.service", "dotted"),
    ]);
    let from_file = yaml(
        "tracing:
  service: dotted
  sampler-param: 0.5
  tags: {build_id: 007, service_port: 80, cloud.Region: eu}
  int-tags: {a.b: 1, c: 2}
  paths: [{path: /a}, {path: /b}]
  components: {web-server: {spans: [{new-name: n}]}}",
    );
    assert_eq!(read(&from_variables), read(&from_file));
    assert_eq!(from_variables.variable("TRACING_HOST"), None);
    assert_eq!(
        from_variables.variable("TRACING_SAMPLER_PARAM"),
        Some("0.5")
    );
}

#[test]
fn a_variable_replaces_the_entry_that_a_file_spells_differently() {
    let config = yaml("tracing.tags: {Cloud.Region: eu}")
        .with_variables([("TRACING_TAGS_CLOUD_REGION", "us")]);
    assert_eq!(pairs(&read(&config).tags), [("Cloud.Region", "us")]);
}

#[test]
fn a_misspelt_variable_warns_and_changes_nothing() {
    let file = "tracing: {propagation: [b3]}";
    for (name, nearest) in [
        (
            "TRACING_SAMPLER_PARM",
            "tracing.sampler-param (TRACING_SAMPLER_PARAM)",
        ),
        ("TRACING_HOST_NAME", "tracing.host (TRACING_HOST)"),
        (
            "TRACING_PROPAGATION_TYPE",
            "tracing.propagation (TRACING_PROPAGATION)",
        ),
        ("TRACING_PRIVATE_KEY_PEM_FILE", "tracing.private-key-pem"),
    ] {
        let (tracing, warnings) = read_warned(&yaml(file).with_variables([(name, "1")]));
        assert_eq!((tracing, warnings.len()), (read(&yaml(file)), 1));
        assert_has(&warnings[0], &format!("environment variable {name}: "));
        assert_has(&warnings[0], &format!("nearest known key is {nearest}"));
    }
}

#[test]
fn a_list_of_sections_does_not_take_plain_values() {
    let error = error(&variables(&[("TRACING_COMPONENTS_DB_SPANS", "a,b")]));
    assert_has(&error, "tracing.components.db.spans.0: expected a section");
}

#[test]
fn kubernetes_service_links_are_passed_over() {
    let link = [
        ("PORT", "tcp://10.0.0.1:80"),
        ("PORT_80_TCP", "tcp://10.0.0.1:80"),
        ("PORT_80_TCP_ADDR", "10.0.0.1"),
        ("PORT_80_TCP_PORT", "80"),
        ("PORT_80_TCP_PROTO", "tcp"),
        ("SERVICE_HOST", "10.0.0.1"),
        ("SERVICE_PORT", "80"),
        ("SERVICE_PORT_HTTP", "80"),
    ];
    let file = "tracing: {port: 1}";
    let all = ["TRACING", "TRACING_ZIPKIN", "TRACING_TAGS"]
        .iter()
        .flat_map(|service| link.map(|(name, value)| (format!("{service}_{name}"), value)));
    let config = yaml(file).with_variables(all);
    assert_eq!(read(&config), read(&yaml(file)));
    assert!(!config.section("tracing.zipkin").exists());

    for (name, value) in link {
        let config = yaml(file).with_variables([(format!("TRACING_{name}"), value)]);
        assert_eq!(read(&config), read(&yaml(file)), "{name}");
        assert_eq!(config.section("tracing").get("port"), Ok(Some(1)));
        assert_eq!(config.section("tracing").get::<String>("service"), Ok(None));
    }
}

#[test]
fn unrelated_variables_do_no_harm() {
    let config = variables(&[("TRACING", "1"), ("TRACINGS_PORT", "x"), ("HOME", "/")]);
    assert_eq!(config.section("").read(), Ok(Tracing::default()));
    assert_eq!(read(&config), Tracing::default());
}

/// Runs itself again as a process with the variables set.
#[cfg(unix)]
#[test]
fn the_process_environment_need_not_be_utf_8() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    if std::env::var_os("BYTES_GOOD").is_some() {
        for config in [
            helioscope_config::Config::from_env(),
            load("a.yaml", "bytes.good: 1").unwrap(),
        ] {
            assert_eq!(config.section("bytes").get("good"), Ok(Some(2)));
            let error = config.section("bytes").get::<String>("bad").unwrap_err();
            assert_eq!(
                error.to_string(),
                "environment variable BYTES_BAD: bytes.bad: expected UTF-8 text"
            );
            assert_eq!(
                (config.variable("BYTES_BAD"), config.warnings().len()),
                (None, 1)
            );
        }
        assert!(!yaml("").section("bytes").exists());
        return;
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .arg("the_process_environment_need_not_be_utf_8")
        .env("BYTES_GOOD", "2")
        .env("BYTES_BAD", OsStr::from_bytes(b"\xff"))
        .env(OsStr::from_bytes(b"BYTES_\xff"), "1")
        .output()
        .unwrap();
    assert_has(&String::from_utf8_lossy(&output.stdout), "ok. 1 passed");
}
