from mile_core.errors import MileError
