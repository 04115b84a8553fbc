package interop;

import io.helidon.config.Config;
import io.helidon.health.HealthCheckResponse;
import io.helidon.health.HealthCheckType;
import io.helidon.metrics.api.Counter;
import io.helidon.metrics.api.DistributionStatisticsConfig;
import io.helidon.metrics.api.DistributionSummary;
import io.helidon.metrics.api.FunctionalCounter;
import io.helidon.metrics.api.Gauge;
import io.helidon.metrics.api.MeterRegistry;
import io.helidon.metrics.api.Metrics;
import io.helidon.metrics.api.Tag;
import io.helidon.metrics.api.Timer;
import io.helidon.webserver.WebServer;
import io.helidon.webserver.observe.ObserveFeature;
import io.helidon.webserver.observe.health.HealthObserver;
import java.time.Duration;
import java.util.List;

/** A Helidon SE service with the meters and checks of {@code driver/src/twin.rs}. */
public final class Twin {
    // A field, because the registry holds it weakly.
    private static final Long CACHE_HITS = 7L;

    private Twin() {}

    public static void main(String[] arguments) {
        Config config = Config.create();
        ObserveFeature observe = ObserveFeature.builder().addObserver(health(config.get("health"))).build();
        registerMeters(Metrics.globalRegistry());
        WebServer.builder()
                .config(config.get("server"))
                .addFeature(observe)
                .routing(routes -> config.get("hop.collector").asString()
                        .ifPresent(collector -> routes.post("/hop/{format}/{port}", new Hop(collector))))
                .build()
                .start();
    }

    private static void registerMeters(MeterRegistry registry) {
        orders(registry, "north").increment(3);
        orders(registry, "south").increment(4);
        registry.getOrCreate(FunctionalCounter.builder("cacheHits", CACHE_HITS, hits -> hits).description("Cache hits"));
        registry.getOrCreate(Counter.builder("jobs.done").description("Jobs done").scope("batch")).increment();
        registry.getOrCreate(Gauge.builder("pool.size", () -> 2.5).description("Pool size").baseUnit("bytes"));

        DistributionSummary sizes = registry.getOrCreate(DistributionSummary
                .builder("sizes", DistributionStatisticsConfig.builder().buckets(5.0, 10.0).percentiles(0.5))
                .description("Sizes")
                .baseUnit("bytes"));
        DistributionSummary plain = registry.getOrCreate(DistributionSummary.builder("plain").description("Defaults"));
        for (double value : new double[] {1, 3, 5, 7, 9}) {
            sizes.record(value);
            plain.record(value);
        }
        Timer query = registry.getOrCreate(Timer.builder("db.query")
                .description("Queries")
                .baseUnit("milliseconds")
                .tags(List.of(Tag.create("table", "a")))
                .percentiles(0.5));
        for (long millis : new long[] {125, 250, 375}) {
            query.record(Duration.ofMillis(millis));
        }
    }

    private static Counter orders(MeterRegistry registry, String shop) {
        return registry.getOrCreate(
                Counter.builder("orders").description("Orders taken").tags(List.of(Tag.create("shop", shop))));
    }

    private static HealthObserver health(Config config) {
        HealthCheckResponse alive = HealthCheckResponse.builder()
                .status(true)
                .detail("open", 3)
                .detail("mode", "fast")
                .detail("warm", true)
                .build();
        return HealthObserver.builder()
                .config(config)
                .addCheck(() -> alive, HealthCheckType.LIVENESS, "alive")
                .addCheck(() -> HealthCheckResponse.builder().status(false).build(), HealthCheckType.READINESS, "database")
                .addCheck(() -> {
                    throw new IllegalStateException("a secret");
                }, HealthCheckType.STARTUP, "broken")
                .build();
    }
}
