# Written by `wsf wsdl types`. To change it, run that again.
# mypy: disable-error-code="assignment, override"
# pyright: reportIncompatibleVariableOverride=false, reportIncompatibleMethodOverride=false
# ruff: noqa
# fmt: off

from __future__ import annotations

import datetime as _datetime
import decimal as _decimal
import typing as _t

from wsf import Attachment as _Attachment, Element as _Element, Request as _Request
from wsf.headers import Header as _Header
from wsf_bindings.wsdl import generated as _wsf

NIL = _wsf.NIL
_Result = _t.TypeVar('_Result', covariant=True)
_Whole = _t.TypeVar('_Whole', covariant=True)
_Nothing = _t.TypedDict('_Nothing', {})
_HeaderBlocks: _t.TypeAlias = '_t.Sequence[_Element | _Header]'
_Authorizer: _t.TypeAlias = '_t.Callable[[_Request], bool | _t.Awaitable[bool]]'


WSDL = _wsf.load_embedded('profile.wsdl', b'''<wsdl:definitions xmlns:p="urn:example:profile" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:wsf-tns="urn:example:profile" xmlns:wsdl="http://schemas.xmlsoap.org/wsdl/" targetNamespace="urn:example:profile"><wsdl:types><schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:example:profile" elementFormDefault="qualified">
      <element name="Query">
        <complexType><sequence><element name="name" type="string"/></sequence></complexType>
      </element>
      <element name="QueryResponse">
        <complexType>
          <sequence>
            <element name="email" type="string"/>
            <element name="since" type="date"/>
          </sequence>
        </complexType>
      </element>
      <element name="NotFound">
        <complexType><sequence><element name="name" type="string"/></sequence></complexType>
      </element>
    </schema></wsdl:types><message xmlns="http://schemas.xmlsoap.org/wsdl/" name="Query"><part name="body" element="p:Query"/></message><message xmlns="http://schemas.xmlsoap.org/wsdl/" name="QueryResponse"><part name="body" element="p:QueryResponse"/></message><message xmlns="http://schemas.xmlsoap.org/wsdl/" name="NotFound"><part name="detail" element="p:NotFound"/></message><portType xmlns="http://schemas.xmlsoap.org/wsdl/" name="Profile">
    <operation name="Query">
      <input message="wsf-tns:Query"/>
      <output message="wsf-tns:QueryResponse"/>
      <fault name="NotFound" message="wsf-tns:NotFound"/>
    </operation>
  </portType><binding xmlns="http://schemas.xmlsoap.org/wsdl/" name="ProfileBinding" type="wsf-tns:Profile">
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Query">
      <soap:operation soapAction="urn:example:profile:Query"/>
      <input><soap:body use="literal"/></input>
      <output><soap:body use="literal"/></output>
      <fault name="NotFound"><soap:fault name="NotFound" use="literal"/></fault>
    </operation>
  </binding><service xmlns="http://schemas.xmlsoap.org/wsdl/" name="ProfileService">
    <port name="ProfilePort" binding="wsf-tns:ProfileBinding">
      <soap:address location="https://wsp.example.test/profile"/>
    </port>
  </service></wsdl:definitions>''', validate=True)


QueryDict = _t.TypedDict('QueryDict', {
    'name': _t.Required['str'],
})


class Query(_wsf.Object):
    _at = WSDL, ('element', '{urn:example:profile}Query')
    name: str
    if _t.TYPE_CHECKING:
        def __init__(self, /, **fields: _t.Unpack[QueryDict]) -> None: ...


QueryResponseDict = _t.TypedDict('QueryResponseDict', {
    'email': _t.Required['str'],
    'since': _t.Required['_datetime.date'],
})


class QueryResponse(_wsf.Object):
    _at = WSDL, ('element', '{urn:example:profile}QueryResponse')
    email: str
    since: _datetime.date
    if _t.TYPE_CHECKING:
        def __init__(self, /, **fields: _t.Unpack[QueryResponseDict]) -> None: ...


NotFoundDict = _t.TypedDict('NotFoundDict', {
    'name': _t.Required['str'],
})


class NotFound(_wsf.Object):
    _at = WSDL, ('element', '{urn:example:profile}NotFound')
    name: str
    if _t.TYPE_CHECKING:
        def __init__(self, /, **fields: _t.Unpack[NotFoundDict]) -> None: ...


class QueryCall(_wsf.TypedRequest):
    value: Query
    header_values: _Nothing


class QueryAnswer(_wsf.TypedResponse):
    if _t.TYPE_CHECKING:
        def __init__(self, value: QueryResponse | QueryResponseDict, *, headers: _Nothing | _HeaderBlocks = ..., attachments: _t.Any = ...) -> None: ...


_QueryCallHandler: _t.TypeAlias = '_t.Callable[[QueryCall], _t.Awaitable[QueryResponse | QueryResponseDict | QueryAnswer]]'


class _QueryCallSignature(_t.Protocol[_Result]):
    @_t.overload
    def __call__(self, /, *, _headers: _Nothing | _HeaderBlocks = ..., _attachments: _t.Any = ..., _timeout: float | None = ..., _idempotent: bool = ..., _reply_to: _t.Any = ..., **fields: _t.Unpack[QueryDict]) -> _Result: ...
    @_t.overload
    def __call__(self, value: Query | QueryDict, /, *, _headers: _Nothing | _HeaderBlocks = ..., _attachments: _t.Any = ..., _timeout: float | None = ..., _idempotent: bool = ..., _reply_to: _t.Any = ...) -> _Result: ...


class _QueryCallCaller(_QueryCallSignature[_Result], _t.Protocol[_Result, _Whole]):
    @property
    def call(self) -> _QueryCallSignature[_Whole]: ...


class ProfilePortClient(_wsf.PortClient):
    _at = WSDL, 'ProfilePort'
    Query: _QueryCallCaller[_t.Coroutine[_t.Any, _t.Any, QueryResponse], _t.Coroutine[_t.Any, _t.Any, _wsf.Reply[QueryResponse, _Nothing]]]


class ProfilePortSoapClient(_wsf.PortSoapClient):
    _at = WSDL, 'ProfilePort'
    Query: _QueryCallCaller[QueryResponse, _wsf.Reply[QueryResponse, _Nothing]]


class ProfilePortAsyncSoapClient(_wsf.PortAsyncSoapClient):
    _at = WSDL, 'ProfilePort'
    Query: _QueryCallCaller[_t.Coroutine[_t.Any, _t.Any, QueryResponse], _t.Coroutine[_t.Any, _t.Any, _wsf.Reply[QueryResponse, _Nothing]]]


class ProfilePortService(_wsf.PortService):
    _at = WSDL, 'ProfilePort'
    if _t.TYPE_CHECKING:
        def operation(self, /, name: _t.Literal['Query'], *, authorize: _Authorizer | None = None) -> _t.Callable[[_QueryCallHandler], _QueryCallHandler]: ...
