package interop;

import io.helidon.webserver.http.Handler;
import io.helidon.webserver.http.ServerRequest;
import io.helidon.webserver.http.ServerResponse;
import io.opentelemetry.api.baggage.Baggage;
import io.opentelemetry.api.baggage.propagation.W3CBaggagePropagator;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.api.trace.Tracer;
import io.opentelemetry.api.trace.propagation.W3CTraceContextPropagator;
import io.opentelemetry.context.Context;
import io.opentelemetry.context.propagation.TextMapGetter;
import io.opentelemetry.context.propagation.TextMapPropagator;
import io.opentelemetry.exporter.otlp.http.trace.OtlpHttpSpanExporter;
import io.opentelemetry.extension.trace.propagation.B3Propagator;
import io.opentelemetry.extension.trace.propagation.JaegerPropagator;
import io.opentelemetry.sdk.resources.Resource;
import io.opentelemetry.sdk.trace.SdkTracerProvider;
import io.opentelemetry.sdk.trace.export.SimpleSpanProcessor;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/**
 * Continues a trace in the header format that the path names, and passes the request's body to the relay at the path's
 * port on loopback. The baggage that it receives becomes tags of its server span.
 */
final class Hop implements Handler {
    private static final Map<String, TextMapPropagator> FORMATS = Map.of(
            "w3c", TextMapPropagator.composite(W3CTraceContextPropagator.getInstance(), W3CBaggagePropagator.getInstance()),
            "b3", B3Propagator.injectingMultiHeaders(),
            "b3_single", B3Propagator.injectingSingleHeader(),
            "jaeger", JaegerPropagator.getInstance());

    private static final TextMapGetter<Map<String, String>> GETTER = new TextMapGetter<>() {
        @Override
        public Iterable<String> keys(Map<String, String> headers) {
            return headers.keySet();
        }

        @Override
        public String get(Map<String, String> headers, String name) {
            return headers.get(name.toLowerCase(Locale.ROOT));
        }
    };

    private final HttpClient client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final Tracer tracer;

    Hop(String collector) {
        tracer = SdkTracerProvider.builder()
                .setResource(Resource.builder().put("service.name", "java").build())
                .addSpanProcessor(SimpleSpanProcessor.create(OtlpHttpSpanExporter.builder().setEndpoint(collector).build()))
                .build()
                .get("hop");
    }

    @Override
    public void handle(ServerRequest request, ServerResponse response) throws Exception {
        TextMapPropagator format = FORMATS.get(request.path().pathParameters().get("format"));
        int port = Integer.parseInt(request.path().pathParameters().get("port"));
        Map<String, String> headers = new HashMap<>();
        request.headers().forEach(header -> headers.put(header.headerName().lowerCase(), header.values()));

        Context caller = format.extract(Context.root(), headers, GETTER);
        Span server = tracer.spanBuilder("hop").setSpanKind(SpanKind.SERVER).setParent(caller).startSpan();
        Baggage.fromContext(caller).forEach((key, entry) -> server.setAttribute("baggage." + key, entry.getValue()));
        Span call = tracer.spanBuilder("call").setSpanKind(SpanKind.CLIENT).setParent(caller.with(server)).startSpan();

        HttpRequest.Builder next = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + "/test"))
                .POST(HttpRequest.BodyPublishers.ofString(request.content().as(String.class)));
        format.inject(caller.with(call), next, HttpRequest.Builder::setHeader);
        HttpResponse<String> answer = client.send(next.build(), HttpResponse.BodyHandlers.ofString());
        call.end();
        server.end();
        response.status(answer.statusCode()).send(answer.body());
    }
}
