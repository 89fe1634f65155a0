"""The raw calls of wpmm.v1.SolverService."""

from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass

from wpmm.v1 import service_pb2

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["SolverService"]


class SolverServiceStub:
    """Has one callable for each method of the service, as a generated stub would."""

    def __init__(self, channel: grpc.Channel) -> None:
        self._channel = channel

    def __getattr__(self, name: str) -> Any:
        if name not in _SERVICE.methods_by_name:
            raise AttributeError(name)
        method = _SERVICE.methods_by_name[name]
        sides = (method.client_streaming, method.server_streaming)
        kind = "_".join("stream" if streams else "unary" for streams in sides)
        call = getattr(self._channel, kind)(
            f"/{_SERVICE.full_name}/{name}",
            request_serializer=GetMessageClass(method.input_type).SerializeToString,
            response_deserializer=GetMessageClass(method.output_type).FromString,
        )
        setattr(self, name, call)
        return call
