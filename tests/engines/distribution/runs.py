import helios_dsl as helios

METHODS = ["fft", "panjer"]


def run(contract, model, method="fft", **options):
    model = helios.model(model) if isinstance(model, str) else model
    return helios.compile(contract).run(model, method=method, **options)


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}
