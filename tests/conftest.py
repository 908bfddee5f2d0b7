import gc

import pytest


@pytest.fixture(scope="session", autouse=True)
def collect_before_qgis_ends(qgis_app):
    """A layer that is freed after QGIS has shut down crashes the process."""
    yield
    gc.collect()


@pytest.fixture
def project(qgis_app):
    from qgis.core import QgsProject

    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def run(project):
    """Runs one of the plugin's Processing algorithms, as a script would."""
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    from datumfit.algorithms.provider import Provider

    provider, context = Provider(), QgsProcessingContext()
    QgsApplication.processingRegistry().addProvider(provider)
    context.setProject(project)

    def run(name, **parameters):
        run.feedback = QgsProcessingFeedback()
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"datumfit:{name}")
        parameters = {key: str(value) if hasattr(value, "suffix") else value for key, value in parameters.items()}
        outputs, succeeded = algorithm.run(parameters, context, run.feedback, catchExceptions=False)
        assert succeeded
        return outputs

    run.context = context
    yield run
    QgsApplication.processingRegistry().removeProvider(provider)
