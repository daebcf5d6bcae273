"""Our own schemas for standard namespaces, for contracts that use them and bring no copy.

`notation` explains the tables.
"""

from wsf.xml.names import DS, SOAP11, WSA, WSSE, WSU, XENC, Namespace
from wsf_bindings.wsdl.markup import SIMPLE_TYPES, SOAP_ENCODING
from wsf_bindings.wsdl.notation import Table

_ALGORITHM = "@Algorithm=xs:anyURI"
_ID = "@Id=xs:ID?"
_SIGNATURE = Table(
    DS,
    {
        "CryptoBinary": "=xs:base64Binary",
        "DigestValueType": "=xs:base64Binary",
        "HMACOutputLengthType": "=xs:integer",
        "SignatureType": f"SignedInfo SignatureValue KeyInfo? Object* {_ID}",
        "SignatureValueType": f"<xs:base64Binary {_ID}",
        "SignedInfoType": f"CanonicalizationMethod SignatureMethod Reference+ {_ID}",
        "CanonicalizationMethodType": f"~ ##any* {_ALGORITHM}",
        "SignatureMethodType": f"~ HMACOutputLength=HMACOutputLengthType? ##other* {_ALGORITHM}",
        "ReferenceType": f"Transforms? DigestMethod DigestValue {_ID} @URI=xs:anyURI? "
        "@Type=xs:anyURI?",
        "TransformsType": "Transform+",
        "TransformType": f"~ ##other|XPath=xs:string* {_ALGORITHM}",
        "DigestMethodType": f"~ ##other* {_ALGORITHM}",
        "KeyInfoType": "~ KeyName|KeyValue|RetrievalMethod|X509Data|PGPData|SPKIData|MgmtData|"
        f"##other+ {_ID}",
        "KeyValueType": "~ DSAKeyValue|RSAKeyValue|##other",
        "RetrievalMethodType": "Transforms? @URI=xs:anyURI? @Type=xs:anyURI?",
        "X509DataType": "X509IssuerSerial=X509IssuerSerialType|X509SKI=xs:base64Binary|"
        "X509SubjectName=xs:string|X509Certificate=xs:base64Binary|X509CRL=xs:base64Binary|"
        "##other+",
        "X509IssuerSerialType": "X509IssuerName=xs:string X509SerialNumber=xs:integer",
        "PGPDataType": "PGPKeyID=xs:base64Binary? PGPKeyPacket=xs:base64Binary? ##other*",
        "SPKIDataType": "SPKISexp=xs:base64Binary|##other+",
        "ObjectType": f"~ ##any* {_ID} @MimeType=xs:string? @Encoding=xs:anyURI?",
        "ManifestType": f"Reference+ {_ID}",
        "SignaturePropertiesType": f"SignatureProperty+ {_ID}",
        "SignaturePropertyType": f"~ ##other+ @Target=xs:anyURI {_ID}",
        "DSAKeyValueType": "P=CryptoBinary? Q=CryptoBinary? G=CryptoBinary? Y=CryptoBinary "
        "J=CryptoBinary? Seed=CryptoBinary? PgenCounter=CryptoBinary?",
        "RSAKeyValueType": "Modulus=CryptoBinary Exponent=CryptoBinary",
    },
    """Signature SignatureValue SignedInfo CanonicalizationMethod SignatureMethod Reference
    Transforms Transform DigestMethod DigestValue KeyInfo KeyName=xs:string MgmtData=xs:string
    KeyValue RetrievalMethod X509Data PGPData SPKIData Object Manifest SignatureProperties
    SignatureProperty DSAKeyValue RSAKeyValue""",
)
_ENCRYPTION = Table(
    XENC,
    {
        "KeySizeType": "=xs:integer",
        "EncryptedType": "EncryptionMethod=EncryptionMethodType? ds:KeyInfo? CipherData "
        f"EncryptionProperties? {_ID} @Type=xs:anyURI? @MimeType=xs:string? @Encoding=xs:anyURI?",
        "EncryptionMethodType": "~ KeySize=KeySizeType? OAEPparams=xs:base64Binary? ##other* "
        + _ALGORITHM,
        "CipherDataType": "CipherValue=xs:base64Binary|CipherReference",
        "CipherReferenceType": "Transforms=TransformsType? @URI=xs:anyURI",
        "TransformsType": "ds:Transform+",
        "EncryptedDataType": "<EncryptedType",
        "EncryptedKeyType": "<EncryptedType ReferenceList? CarriedKeyName=xs:string? "
        "@Recipient=xs:string?",
        "AgreementMethodType": "~ KA-Nonce=xs:base64Binary? ##other* OriginatorKeyInfo="
        f"ds:KeyInfoType? RecipientKeyInfo=ds:KeyInfoType? {_ALGORITHM}",
        "ReferenceListType": "DataReference=ReferenceType|KeyReference=ReferenceType+",
        "ReferenceType": "##other* @URI=xs:anyURI",
        "EncryptionPropertiesType": f"EncryptionProperty+ {_ID}",
        "EncryptionPropertyType": f"~ ##other+ @Target=xs:anyURI? {_ID} @##other",
    },
    """CipherData CipherReference EncryptedData EncryptedKey AgreementMethod ReferenceList
    EncryptionProperties EncryptionProperty""",
)
_ADDRESSING = Table(
    WSA,
    {
        "EndpointReferenceType": "Address=AttributedURIType ReferenceParameters? Metadata? "
        "##other* @##other",
        "ReferenceParametersType": "##any* @##other",
        "MetadataType": "##any* @##other",
        "RelatesToType": "<xs:anyURI @RelationshipType=xs:anyURI? @##other",
        "AttributedURIType": "<xs:anyURI @##other",
        "AttributedUnsignedLongType": "<xs:unsignedLong @##other",
        "AttributedQNameType": "<xs:QName @##other",
        "ProblemActionType": "Action? SoapAction=xs:anyURI? @##other",
    },
    """EndpointReference ReferenceParameters Metadata RelatesTo ProblemAction
    ReplyTo=EndpointReferenceType From=EndpointReferenceType FaultTo=EndpointReferenceType
    MessageID=AttributedURIType To=AttributedURIType Action=AttributedURIType
    ProblemIRI=AttributedURIType RetryAfter=AttributedUnsignedLongType
    ProblemHeaderQName=AttributedQNameType""",
    "IsReferenceParameter=xs:boolean",
)
_ADDRESSING_2004 = Table(
    Namespace("wsa04", "http://schemas.xmlsoap.org/ws/2004/08/addressing"),
    {
        "EndpointReferenceType": "Address=AttributedURI ReferenceProperties="
        "ReferencePropertiesType? ReferenceParameters=ReferenceParametersType? "
        "PortType=AttributedQName? ServiceName=ServiceNameType? ##other* @##other",
        "ReferencePropertiesType": "##any*",
        "ReferenceParametersType": "##any*",
        "ServiceNameType": "<xs:QName @PortName=xs:NCName? @##other",
        "Relationship": "<xs:anyURI @RelationshipType=xs:QName? @##other",
        "AttributedURI": "<xs:anyURI @##other",
        "AttributedQName": "<xs:QName @##other",
    },
    """EndpointReference ReplyTo=EndpointReferenceType From=EndpointReferenceType
    FaultTo=EndpointReferenceType MessageID=AttributedURI To=AttributedURI Action=AttributedURI
    RelatesTo=Relationship""",
)
_UTILITY = Table(
    WSU,
    {
        "AttributedDateTime": "<xs:string @Id? @##other",
        "AttributedURI": "<xs:anyURI @Id? @##other",
        "TimestampType": "Created? Expires? ##other* @Id? @##other",
    },
    "Timestamp Created=AttributedDateTime Expires=AttributedDateTime",
    "Id=xs:ID",
    {"commonAtts": "@Id? @##other"},
)
_SECURITY = Table(
    WSSE,
    {
        "AttributedString": "<xs:string @wsu:Id? @##other",
        "PasswordString": "<AttributedString @Type=xs:anyURI?",
        "EncodedString": "<AttributedString @EncodingType=xs:anyURI?",
        "BinarySecurityTokenType": "<EncodedString @ValueType=xs:anyURI?",
        "KeyIdentifierType": "<EncodedString @ValueType=xs:anyURI?",
        "UsernameTokenType": "Username=AttributedString ##any* @wsu:Id? @##other",
        "ReferenceType": "@URI=xs:anyURI? @ValueType=xs:anyURI? @##other",
        "EmbeddedType": "##any* @ValueType=xs:anyURI? @##other",
        "SecurityTokenReferenceType": "##any* @wsu:Id? @Usage? @##other",
        "SecurityHeaderType": "##any* @##other",
        "TransformationParametersType": "##any* @##other",
    },
    """UsernameToken BinarySecurityToken Reference Embedded KeyIdentifier SecurityTokenReference
    TransformationParameters Security=SecurityHeaderType Password=PasswordString
    Nonce=EncodedString""",
    "Usage=xs:string",
)
_ENVELOPE = Table(
    SOAP11, attributes="mustUnderstand=xs:boolean actor=xs:anyURI encodingStyle=xs:string"
)
_IDENTITY = "@id=xs:ID? @href=xs:anyURI?"
_ENCODED = {each: f"xs:{each}" for each in SIMPLE_TYPES if each != "NOTATION"}
_ENCODING = Table(
    SOAP_ENCODING,
    {
        "base64": "=xs:base64Binary",
        "arrayCoordinate": "=xs:string",
        "Array": f"##any* @arrayType? @offset? {_IDENTITY} @##other",
        "Struct": f"##any* {_IDENTITY} @##other",
        **{name: f"<{base} {_IDENTITY} @##other" for name, base in _ENCODED.items()},
    },
    " ".join(f"{each}={each}" for each in ("Array", "Struct", *_ENCODED)),
    "arrayType=xs:string offset=arrayCoordinate position=arrayCoordinate root=xs:boolean",
    {"commonAttributes": f"{_IDENTITY} @##other", "arrayAttributes": "@arrayType? @offset?"},
)
_MEDIA_TYPES = [
    Table(
        Namespace("xmime", f"http://www.w3.org/{date}/xmlmime"),
        {each: f"<xs:{each} @contentType?" for each in ("base64Binary", "hexBinary")},
        attributes="contentType=xs:string expectedContentTypes=xs:string",
    )
    for date in ("2005/05", "2004/11")
]
_XOP = Table(
    Namespace("xop", "http://www.w3.org/2004/08/xop/include"),
    {"Include": "##other* @href=xs:anyURI @##other"},
    "Include=Include",
)
_SWA = Table(Namespace("swa", "http://ws-i.org/profiles/basic/1.1/xsd"), {"swaRef": "=xs:anyURI"})

KNOWN = {
    table.namespace.uri: table
    for table in (
        *(_SIGNATURE, _ENCRYPTION, _ADDRESSING, _ADDRESSING_2004, _UTILITY, _SECURITY),
        *(_ENVELOPE, _ENCODING, *_MEDIA_TYPES, _XOP, _SWA),
    )
}
