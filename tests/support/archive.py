"""Both ends of examples/archive.wsdl. The service returns whatever it is sent backwards."""

from pathlib import Path

from wsf import Attachment
from wsf_bindings.wsdl import TypedResponse, TypedService, Wsdl

CONTRACT = Path(__file__).parents[2] / "examples/archive.wsdl"
OPERATIONS = ["Store", "Link", "Frame"]


async def bytes_of(value):
    return value if isinstance(value, bytes) else await value.read()


def service(wsdl=None, **options):
    archive = TypedService(wsdl or Wsdl.from_file(CONTRACT), **options)
    archive.seen = []

    async def backwards(value):
        archive.seen.append(value)
        return (await bytes_of(value))[::-1]

    @archive.operation("Store")
    async def store(request):
        return await backwards(request.value)

    @archive.operation("Link")
    async def link(request):
        return Attachment(await backwards(request.attachment(request.value)))

    @archive.operation("Frame")
    async def frame(request):
        photo = await backwards(request.parts["photo"])
        return TypedResponse(request.value, attachments={"photo": photo})

    return archive


async def send(api, operation, content):
    """Return what comes back."""
    if operation == "Store":
        return await bytes_of(await api.Store(content))
    if operation == "Link":
        answer = await api.Link.call(Attachment(content))
        return await answer.reply.attachment(answer.value).read()
    answer = await api.Frame.call("Sunset", _attachments={"photo": content})
    return await answer.parts["photo"].read()
