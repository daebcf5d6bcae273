<?php
// PHP's own SOAP client, given nothing but the address of the contract and a version of SOAP.
$version = $argv[2] === '1.2' ? SOAP_1_2 : SOAP_1_1;
$options = ['cache_wsdl' => WSDL_CACHE_NONE, 'soap_version' => $version, 'trace' => true];
$client = new SoapClient($argv[1], $options);

$author = (object) ['name' => 'Zoë', 'teacher' => null];
$book = fn ($title, $pages) => (object) [
    'title' => $title, 'author' => $author, 'cover' => 'soft', 'pages' => $pages,
];
$seen = ['books' => $client->reverse([$book('One', 1), $book('Two', 2)])];
$seen['request'] = $client->__getLastRequest();
$seen['grid'] = $client->flip([[1, 2, 3], [4, 5, 6]]);
$seen['thing'] = $client->echo(['a b' => [1, 2.5, true], 7 => (object) ['x' => 'y']]);
try {
    $client->reverse([$book('Torn', 0)]);
} catch (SoapFault $fault) {
    $seen['detail'] = $fault->detail;
}
echo json_encode($seen);
