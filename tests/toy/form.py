from mile_core.core.form import Form

from . import METHODS

FORM = Form(command="repeated", summary="repeated measurements", methods=METHODS)
