use std::time::Duration;

use serde_json::Value;

use crate::greet::Greet;
use crate::samples::{config_path, documents, find, items};

/// The objects of one manifest, which has one pod with one container.
struct Manifest(Vec<Value>);

impl Manifest {
    fn read(name: &str) -> Self {
        Self(documents(&format!("kubernetes/{name}.yaml")))
    }

    fn object(&self, kind: &str) -> &Value {
        find(&self.0, "kind", &kind.into())
    }

    fn pod(&self) -> &Value {
        &self.object("Deployment")["spec"]["template"]
    }

    fn container(&self) -> &Value {
        &self.pod()["spec"]["containers"][0]
    }

    fn port_named(&self, name: &Value) -> u64 {
        find(items(&self.container()["ports"]), "name", name)["containerPort"]
            .as_u64()
            .unwrap()
    }

    /// The container's port to which the Service's `port` leads.
    fn behind_service(&self, port: &Value) -> u64 {
        let service = &self.object("Service")["spec"];
        assert_eq!(service["selector"], self.pod()["metadata"]["labels"]);
        self.port_named(&find(items(&service["ports"]), "port", port)["targetPort"])
    }

    fn start(&self) -> Greet {
        let path = config_path();
        let (folder, file) = path.rsplit_once('/').unwrap();
        let mount = find(
            items(&self.container()["volumeMounts"]),
            "mountPath",
            &folder.into(),
        );
        let volume = find(
            items(&self.pod()["spec"]["volumes"]),
            "name",
            &mount["name"],
        );
        let config = self.object("ConfigMap");
        assert_eq!(volume["configMap"]["name"], config["metadata"]["name"]);
        Greet::start(config["data"][file].as_str().unwrap(), &[])
    }
}

#[tokio::test]
async fn each_probe_asks_its_own_question_and_passes() {
    let manifest = Manifest::read("greet");
    let greet = manifest.start();
    for (probe, check) in [
        ("startup", "Started"),
        ("readiness", "Readiness"),
        ("liveness", "Liveness"),
    ] {
        let request = &manifest.container()[format!("{probe}Probe")]["httpGet"];
        let (port, path) = (
            manifest.port_named(&request["port"]),
            request["path"].as_str().unwrap(),
        );
        assert_eq!(greet.get(port, path).await, 204, "{probe}");
        // Only the route of the right kind knows this check.
        assert_eq!(
            greet.get(port, &format!("{path}/{check}Check")).await,
            204,
            "{probe}"
        );
    }
}

#[tokio::test]
async fn the_service_and_the_scrape_annotations_lead_to_what_is_served() {
    let manifest = Manifest::read("greet");
    let greet = manifest.start();
    assert_eq!(
        greet
            .get(manifest.behind_service(&8080.into()), "/greet")
            .await,
        200
    );

    let annotations = &manifest.pod()["metadata"]["annotations"];
    let annotation = |key: &str| {
        annotations[format!("prometheus.io/{key}")]
            .as_str()
            .unwrap()
    };
    assert_eq!(
        greet
            .get(annotation("port").parse().unwrap(), annotation("path"))
            .await,
        200
    );
}

#[test]
fn spans_go_to_jaegers_service() {
    let (greet, jaeger) = (Manifest::read("greet").start(), Manifest::read("jaeger"));
    let tracing = &greet.settings["tracing"];
    assert_eq!(
        [
            &tracing["provider"],
            &tracing["host"],
            &tracing["exporter-type"]
        ],
        ["jaeger", "jaeger", "grpc"]
    );
    assert_eq!(
        tracing["host"],
        jaeger.object("Service")["metadata"]["name"]
    );
    assert_eq!(jaeger.behind_service(&tracing["port"]), 4317);
}

#[test]
fn the_pod_has_time_to_drain_and_flush() {
    const FLUSH: Duration = Duration::from_secs(5);
    let manifest = Manifest::read("greet");
    let greet = manifest.start();
    let seconds = |key: &str| {
        let written = greet.settings["server"][key].as_str().unwrap();
        Duration::from_secs(written.trim_end_matches('s').parse().unwrap())
    };
    let allowed = manifest.pod()["spec"]["terminationGracePeriodSeconds"]
        .as_u64()
        .unwrap();
    assert!(
        seconds("drain-delay") + seconds("shutdown-grace-period") + FLUSH
            < Duration::from_secs(allowed)
    );
}
